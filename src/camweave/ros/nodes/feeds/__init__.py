"""How a camera node comes by its frames."""
