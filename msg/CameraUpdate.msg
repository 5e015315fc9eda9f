# One step of a camera. Every frame comes twice: live at once, then settled.

Tracks[] live     # what is known now
Tracks[] settled  # earlier frames, repaired with hindsight, oldest first
