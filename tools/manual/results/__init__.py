"""Runs every benchmark, and writes the page of results and the README's headline figures."""
