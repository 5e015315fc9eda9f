# One step of a place. Every frame comes twice: live at once, then settled.

string place           # the place's name
PlaceTracks[] live     # what is known now
PlaceTracks[] settled  # earlier instants, repaired with hindsight, oldest first
Passage[] passages     # those that changed
