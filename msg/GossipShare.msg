# Sums over looks at one person, each look weighted by the probability that it shows them.

uint64 person      # id; from 2^62 up, one that the cameras made up while association was down
uint64 origin      # sharing: id of the one life of the one camera whose looks these are
uint64 version     # sharing: rises with every share that the origin writes
bool provisional   # true if association has not finally judged the looks
float32[] moments  # count of looks, then d sums of features, then d sums of their squares; no unit
