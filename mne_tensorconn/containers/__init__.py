"""Building and reading mne-connectivity's containers, and their details."""
