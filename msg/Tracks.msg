# A camera's box tracks in one frame.

std_msgs/Header header  # the picture's stamp plus clock_offset, and its frame
string camera           # name in the site file
uint64 frame            # counts from 1
uint32 width            # px, of the picture
uint32 height           # px, of the picture
uint32 feature_length   # count of values in a feature; 0 without appearance
Track[] tracks          # may be empty
Detection[] detections  # the input boxes, which Track.source counts
