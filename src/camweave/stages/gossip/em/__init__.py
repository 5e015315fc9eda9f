"""The EM that learns appearance: each camera's E-step, and the M-step on the site's sums."""
