"""Brings recordings in from files, and whole profiles to and from backups."""
