"""Whether the cameras show one floor, and what to do and say when they do not."""
