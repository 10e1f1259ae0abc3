"""Decompositions: the constrained CPD, HOSMR, DIAG, and their checks."""
