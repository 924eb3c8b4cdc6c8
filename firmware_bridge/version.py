"""Saygo's version. It is in the lowest layer so that every other can report it, and pyproject.toml reads it here."""

__version__ = "0.3.0"
