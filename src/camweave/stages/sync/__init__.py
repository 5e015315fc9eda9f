"""Finds how the clocks of overlapping cameras differ, from the people whom they both see."""
