"""Training the sentence verifier."""
