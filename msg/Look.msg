# How one camera saw one passage.

string camera      # name in the site file
float32[] feature  # mean appearance, no unit
float64 samples    # count of well-seen, independent pictures that the mean is worth
