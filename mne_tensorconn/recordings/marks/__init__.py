"""What annotations say: bad spans, onsets and spikes."""
