"""People as what differs from a learned background."""
