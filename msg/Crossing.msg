# Where and when a passage begins or ends.

string camera                  # name in the site file
builtin_interfaces/Time stamp  # the frame's
float64[2] pixel               # px, of the feet; NaN if unknown
