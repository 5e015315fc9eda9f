# How far a node has got in a replay. The player paces itself by these.

string node        # the node's name
uint64 taken       # count of input messages dealt with since the node started
uint64 published   # count of updates sent on since the node started
uint32 listeners   # count of subscribers to those updates
float64 next_time  # s, of the next frame of a camera that reads files; inf at the end, else NaN
bool idle          # true in the heartbeat of a node that has nothing to do
bool drained       # true once the node has given its last word
