"""One camera's boxes joined into tracks: online at once, and repaired in a sliding window."""
