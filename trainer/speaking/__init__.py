"""The sentences that Saygo says aloud, and the voices that say them."""
