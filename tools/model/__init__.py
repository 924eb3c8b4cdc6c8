"""Builds the shipped base model and its two verifiers."""
