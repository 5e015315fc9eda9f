# One webcam, with no driver and no calibration:  ./run up config/webcam.yaml
# People get boxes and identities. Floor positions need a calibration, as in room.yaml.
cameras:
  webcam:
    source: 0                # /dev/video0; or a video, an image folder or rtsp://...
    image_size: [640, 480]   # asked of the device
