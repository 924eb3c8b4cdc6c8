"""The questions, pictures and scenes of practice in sentences."""
