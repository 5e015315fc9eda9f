# Counting at one door, with no calibration:  ./run up config/door.yaml --out results
# The numbers are pixels from the top left. `camweave check` draws them on a picture.
cameras:
  door:
    source: 0                # /dev/video0; or a video, an image folder or rtsp://...
    image_size: [640, 480]   # the size that the pixels below are for
    anchor: centre           # the point of a person's box that counts: feet, centre or head
    lines:                   # crossings in each direction; this one's `to_left` is up the picture
      entrance: [[120, 260], [520, 260]]
    zones:                   # occupancy, entries, exits and dwell
      porch: [[120, 0], [520, 0], [520, 260], [120, 260]]
