"""Fusing the cameras of one place into one floor track for each person."""
