# A building on two machines. On each:  ./run up config/building.yaml --host NAME
# The lobby's two cameras overlap. The others see it nowhere, and need no calibration: people are
# followed to them by appearance and travel time.
name: building
host: server                             # runs whatever names no other host
# detector: nanodet                      # unlike auto, refuses to start where it is not installed
cameras:
  lobby_south:
    source: rtsp://lobby-south.example/main
    image_size: [640, 480]
    calibration:                         # pixel u, v and floor x, y in metres
      points: [[320, 340, 2, 1], [459, 240, 4, 1], [320, 178, 4, 3], [181, 240, 2, 3]]
  lobby_north:
    source: rtsp://lobby-north.example/main
    image_size: [640, 480]
    calibration:
      points: [[320, 178, 2, 1], [181, 240, 4, 1], [320, 340, 4, 3], [459, 240, 2, 3]]
  corridor:
    topic: /corridor/image_raw
    crop: [120, 0, 400, 480]             # left, top, width, height: leaves out a window
  back_door:
    source: 0
    host: door-pi                        # its pictures never leave that machine
links:                                   # optional: ways that are not given are learned
  - {between: [lobby_north, corridor], seconds: 6, spread: 2}
  - {between: [corridor, back_door], seconds: 15, spread: 4}
lines:                                   # crossings, in each direction
  entrance: [[1, 0.5], [5, 0.5]]
