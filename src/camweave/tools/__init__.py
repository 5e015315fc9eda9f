"""What the commands offer besides tracking."""
