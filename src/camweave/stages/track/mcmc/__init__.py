"""The smoothed box tracks: Yu and Medioni's sampler in a sliding window."""
