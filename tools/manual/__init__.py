"""Makes the manual's pictures and its page of results."""
