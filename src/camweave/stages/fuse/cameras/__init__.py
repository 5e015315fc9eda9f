"""The cameras of a place: their geometry, and what is learned of their errors."""
