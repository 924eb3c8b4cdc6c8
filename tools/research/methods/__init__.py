"""Measures every method of adaptation and of training on the same speech."""
