# From one gossip peer to one other. It holds sums, never pictures.

uint8 OPEN=0     # starts an exchange
uint8 REPLY=1    # answers OPEN
uint8 CLOSE=2    # answers REPLY, or repeats a parcel
uint8 RECEIPT=3  # answers CLOSE

uint8 SHARING=0    # each camera's sums are passed on as they are
uint8 AVERAGING=1  # all cameras' sums are mixed

string site              # the site's name
string embedder          # the name of what made the features
string sender            # a camera's name; empty for association
uint32 feature_length    # d, a count; 0 until the sender has met any features
uint8 step               # OPEN, REPLY, CLOSE or RECEIPT
uint8 protocol           # SHARING or AVERAGING
uint32 room              # bytes of shares that the sender wants in the answer
string[] peers           # names of the cameras in the sender's view
float32[] peer_ages      # seconds since each was known to be up
float32 association_age  # seconds since association was known to be up
GossipShare[] shares     # the sums

# Sharing only.
uint64 life        # id that the sender drew when it started: its origin
uint64 answers     # id of the recipient's life that the shares were chosen for
uint64[] origins   # ids of the lives that the sender has shares of
uint64[] versions  # the newest version that it has of each

# Averaging only.
uint64 epoch    # number of the run of averaging
uint64 starter  # id of the life that started it
uint64 parcel   # number of this parcel of shares and weight; 0 if there is none
uint64 taken    # number of the last parcel that the sender had from the recipient
float64 weight  # 0 to 1: the part of the epoch's weight in this parcel
