"""Changes a profile's settings on a caregiver's behalf."""
