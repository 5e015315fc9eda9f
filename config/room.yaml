# A room seen by two ROS cameras from opposite corners:  ./run up config/room.yaml
# Their views of the floor overlap, so they form one place and each person is tracked once.
# The numbers are an example. Get your own from `camweave calibrate`; see them with `camweave check`.
area: [[0, 0], [6, 0], [6, 4], [0, 4]]   # metres; nobody outside it is reported
cameras:
  south:
    topic: /south/image_raw
    image_size: [640, 480]               # the size that the calibration is for
    calibration:
      points:                            # four marks on the floor: pixel u, v and floor x, y
        - [320, 340, 2, 1]
        - [459, 240, 4, 1]
        - [320, 178, 4, 3]
        - [181, 240, 2, 3]
  north:
    topic: /north/image_raw/compressed
    image_size: [640, 480]
    calibration:                         # or a full pose, as in OpenCV: x_cam = R x_map + t
      K: [[500, 0, 320], [0, 500, 240], [0, 0, 1]]
      R: [[-0.7071, 0.7071, 0], [0.3895, 0.3895, -0.8346], [-0.5902, -0.5902, -0.5508]]
      t: [0.707, -1.947, 8.034]
zones:                                   # occupancy, entries, exits and dwell
  desk: [[4, 2.5], [6, 2.5], [6, 4], [4, 4]]
