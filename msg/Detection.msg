# One box in one frame.

Box box            # px
float64 score      # 0 to 1
float32[] feature  # appearance that came with the box, no unit; usually empty
