# Someone in view.

builtin_interfaces/Time stamp          # the newest instant of their place
uint64 id                              # the same across cameras and blind gaps; never reused
float64 confidence                     # 0 to 1, in the id
string place                           # the place's name
uint64 passage                         # id of this stay in the place
bool on_floor                          # false without calibration: pose and velocity are then zero
geometry_msgs/PoseWithCovariance pose  # m and m^2, of the feet; only x and y are estimated
geometry_msgs/Vector3 velocity         # m/s
string[] cameras                       # names of the cameras that see them
uint64[] tracks                        # id of their box track in each of those cameras
Box[] boxes                            # px, their box in each of those cameras
uint32[] image_widths                  # px, of each of those cameras' pictures
uint32[] image_heights                 # px, of each of those cameras' pictures
