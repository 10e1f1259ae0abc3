"""Markers of where a seizure starts."""
