"""From floor tracks and box tracks to the public answer, in which no confident track is lost."""
