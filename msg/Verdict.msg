# Who a passage is. A later verdict on the same passage replaces this one.

builtin_interfaces/Time stamp  # when it was reached, on the cameras' clock
uint64 passage                 # id
uint64 person                  # id; 0 if the passage was withdrawn
float64 confidence             # 0 to 1
uint64 previous                # id of the person that this verdict revises; 0 if none
bool is_final                  # true for the last word on this passage
uint64[] rivals                # ids of other people that it may be
float64[] rival_probabilities  # 0 to 1, one for each rival
