"""The neural encoder: its float layers and its int8 graph."""
