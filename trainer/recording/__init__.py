"""Prompts for takes, and keeps them true to their words."""
