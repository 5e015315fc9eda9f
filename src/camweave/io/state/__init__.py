"""What a node keeps on disk to carry on after a restart."""
