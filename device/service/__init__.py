"""`saygo-device serve`: the active model, the link that replaces it, and what keeps both alive."""
