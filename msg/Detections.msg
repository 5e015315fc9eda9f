# The boxes that went into a camera's tracker for one frame.

std_msgs/Header header  # the picture's stamp plus clock_offset, and its frame
string camera           # name in the site file
Detection[] detections  # in the order that Track.source counts
