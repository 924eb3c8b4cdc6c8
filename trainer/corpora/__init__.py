"""Speech corpora for speaker-independent training."""
