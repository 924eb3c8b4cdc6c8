"""What takes tell of a model and a voice: comparisons, the report and practice."""
