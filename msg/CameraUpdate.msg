# One step of a camera. Every frame comes twice: live at once, then settled.

uint64 step       # counts from 1, so a gap shows that messages were lost
Tracks[] live     # what is known now
Tracks[] settled  # earlier frames, repaired with hindsight, oldest first
