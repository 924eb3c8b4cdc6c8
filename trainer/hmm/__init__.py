"""Gaussian mixtures, alignment, statistics and state tying."""
