"""Checks that are too slow for CI, or that install Saygo somewhere else."""
