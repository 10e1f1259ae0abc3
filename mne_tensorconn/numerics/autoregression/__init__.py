"""Models that predict channels from their past: MVAR, CP-VAR and NARX."""
