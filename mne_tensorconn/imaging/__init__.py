"""Ictal source imaging: from a seizure in scalp EEG or MEG to cortical patches."""
