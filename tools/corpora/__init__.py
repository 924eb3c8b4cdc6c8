"""Prepares the training corpora from their public sources."""
