"""Playing a bag as fast as the nodes take it, without loss."""
