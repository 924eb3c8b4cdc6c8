"""Reads and checks profile.toml, and holds its templates."""
