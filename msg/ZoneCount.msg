# One zone's counts since the node started.

string name         # in the site file
uint32 occupancy    # people in it now
uint64 entries      # count
uint64 exits        # count
float64 mean_dwell  # s, over the visits that have ended
