"""Measures how well commands are heard, and how seldom anything else is."""
