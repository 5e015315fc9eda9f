"""What the identifier holds: open passages and remembered people, and their saved form."""
