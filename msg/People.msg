# Everyone in view at the site.

std_msgs/Header header  # the instant that prompted this message, in frame map
Person[] people         # may be empty
