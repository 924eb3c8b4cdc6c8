"""Models of how a user's phones get misheard, and a reranker of what the search finds."""
