"""Spectra and phases of signals, with no model of them."""
