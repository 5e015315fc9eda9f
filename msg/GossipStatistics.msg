# From one gossip peer to one other: Newscast averaging of the sums behind the site's appearance
# model. It holds nothing about any one person.

string site            # the site's name
string embedder        # the name of what made the features
string sender          # a camera's name; empty for association
uint32 feature_length  # d, a count; 0 until the sender has met any features
uint8 step             # OPEN, REPLY, CLOSE or RECEIPT, as in Gossip
uint64 epoch           # number of the run of averaging, which is one iteration of EM
uint64 starter         # id of the life that started it
bool settled           # true if the sender takes the epoch for finished

# Half of what the sender held. One message may carry all of it, some pieces, or none.
uint64 parcel     # number of the parcel; 0 if there is none
float64 weight    # 0 to 1: the part of the epoch's weight in it
uint32 length     # count of the values in the whole parcel
uint32 first      # index of the first piece here; a piece is 256 values
float32[] values  # no unit

# What the sender has had from the recipient.
uint64 taken      # number of the last whole parcel
uint64 gathering  # number of the parcel that it has only part of; 0 if there is none
uint16[] lacking  # indices of that parcel's missing pieces

# From a camera to association only.
float32[] bias  # d values by which its features differ from the site's; no unit
float32 doubt   # 0 to 1: the share of a bias's prior variance that is still in it
