"""Users' text tables: detections, times and passages."""
