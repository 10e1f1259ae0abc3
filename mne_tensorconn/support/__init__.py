"""Checks of arguments, messages and progress, and workers."""
