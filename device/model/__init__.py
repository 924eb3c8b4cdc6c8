"""The .saygo file."""
