"""`saygo studio`: the caregiver's page, and the local server behind it."""
