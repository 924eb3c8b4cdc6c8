"""From spelling to phones."""
