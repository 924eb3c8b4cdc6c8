"""From float models to the board's fixed-point tables."""
