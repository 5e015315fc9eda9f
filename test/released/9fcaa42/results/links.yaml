# Travel times as learned from this run. To keep them, copy this into the site file.
links:
- between: [south, door]
  seconds: 12.0
  spread: 3.0
