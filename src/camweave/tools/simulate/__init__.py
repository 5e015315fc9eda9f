"""A rendered building with people in it, and the truth about them."""
