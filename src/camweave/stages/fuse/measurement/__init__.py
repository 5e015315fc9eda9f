"""From the boxes of one instant to measurements of people on the floor."""
