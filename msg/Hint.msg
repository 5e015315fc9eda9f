# The central belief, returned to one camera: where its tracks should be.

std_msgs/Header header  # the fused instant
string camera           # name in the site file
uint64[] tracks         # ids of box tracks whose person another camera sees
Box[] boxes             # px, one for each track
float64[] velocities    # px/s, rightward and downward for each track in turn
