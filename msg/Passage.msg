# One stay in a place. A later message with the same id replaces this one.

uint8 RUNNING=0    # in view
uint8 LEFT=1       # out of view, though it may resume or be repaired
uint8 SETTLED=2    # will not change again
uint8 WITHDRAWN=3  # repair found that it never was a passage of its own

uint64 id       # the floor track's
string place    # the place's name
Crossing enter  # the first sight
Crossing leave  # the latest sight
Look[] looks    # one for each camera that saw it well
uint8 state     # one of the constants above
