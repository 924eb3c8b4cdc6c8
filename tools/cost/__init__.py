"""Measures time, memory and size."""
