# Everyone in one place at one instant.

std_msgs/Header header  # the instant, in frame map
string place            # the place's name
FloorTrack[] tracks     # may be empty
Sighting[] sightings    # the frames that were fused
