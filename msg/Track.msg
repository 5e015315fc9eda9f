# One person's box in one frame.

uint64 id               # the same for one unbroken stay in this camera's view; never reused
Box box                 # px
float64 score           # 0 to 1; 0 where the box is inferred
int32 source            # index of the detection that the track took; -1 for none
float32[] feature       # appearance, of unit length; empty where this frame gave no sample
float32 feature_weight  # 0 to 1: how well the person was seen
