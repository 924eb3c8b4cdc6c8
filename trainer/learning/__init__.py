"""Learning in use: from near misses that the user confirmed, and from utterances that nobody has labelled."""
