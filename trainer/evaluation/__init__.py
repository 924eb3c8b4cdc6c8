"""`saygo evaluate`: methods compared on a corpus."""
