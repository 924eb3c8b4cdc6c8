"""The release check on an emulated ARM machine."""
