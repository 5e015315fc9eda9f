"""Where people go between cameras, and how long they take."""
