"""Noticing that a camera was knocked, covered or frozen."""
