"""Measures the papers' methods and the therapist's analyses."""
