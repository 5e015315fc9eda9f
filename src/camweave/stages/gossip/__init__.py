"""Learning each person's appearance from camera to camera, without pooling the observations."""
