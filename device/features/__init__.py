"""Streaming front ends: audio in, int8 frames out."""
