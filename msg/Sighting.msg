# One camera's frame within a fused instant.

Tracks tracks    # without features or detections
uint64[] owners  # each box's floor track id; 0 for a ghost or a box outside the area
