"""The filtered box tracks: a Kalman filter a track, and one assignment a frame."""
