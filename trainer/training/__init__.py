"""Speaker-independent training of a base model."""
