"""Simulated rooms, microphones and ways of speaking."""
