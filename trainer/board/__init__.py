"""The laptop's dealings with a board."""
