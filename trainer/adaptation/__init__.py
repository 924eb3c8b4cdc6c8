"""Fitting a base model to one user's takes."""
