# The site's zones and lines. Each person counts once, however many cameras see them.

std_msgs/Header header  # the newest instant, in frame map
ZoneCount[] zones       # in the site file's order
LineCount[] lines       # in the site file's order
