detector: foreground
cameras:
  south:
    calibration:
      K:
      - [500.0, 0.0, 320.0]
      - [0.0, 500.0, 240.0]
      - [0.0, 0.0, 1.0]
      R:
      - [1.0, 0.0, 0.0]
      - [0.0, -0.49614, -0.86824]
      - [0.0, 0.86824, -0.49614]
      t: [0.0, 0.0, 8.06226]
    image_size: [640, 480]
    fps: 4
    detections: south.npy
  west:
    calibration:
      K:
      - [500.0, 0.0, 320.0]
      - [0.0, 500.0, 240.0]
      - [0.0, 0.0, 1.0]
      R:
      - [0.0, -1.0, 0.0]
      - [-0.49614, 0.0, -0.86824]
      - [0.86824, 0.0, -0.49614]
      t: [0.0, 0.0, 8.06226]
    image_size: [640, 480]
    fps: 4
    detections: west.npy
  door: {topic: /door/image_raw}
links:
- between: [south, door]
  seconds: 12
  spread: 3
zones:
  middle:
  - [-0.5, -2]
  - [0.5, -2]
  - [0.5, 2]
  - [-0.5, 2]
lines:
  gate:
  - [0, -2]
  - [0, 2]
identify: {revision_seconds: 2, forget_seconds: 1000000000.0}
