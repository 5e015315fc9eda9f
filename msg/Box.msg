# A rectangle in the whole picture, whatever the camera's crop.

float64 left    # px
float64 top     # px
float64 width   # px
float64 height  # px
