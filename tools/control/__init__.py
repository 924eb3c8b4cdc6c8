"""Measures driving, stopping and speaking."""
