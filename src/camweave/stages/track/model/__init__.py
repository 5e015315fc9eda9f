"""What both trackers believe about boxes: how they move, look and err in this camera."""
