"""The folder that holds one user's commands, takes and models."""
