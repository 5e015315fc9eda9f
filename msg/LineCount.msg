# One line's crossings since the node started, seen from its first point towards its second.

string name      # in the site file
uint64 to_left   # count
uint64 to_right  # count
