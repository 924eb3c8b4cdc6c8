"""Measures what later takes, corrections and sorting buy."""
