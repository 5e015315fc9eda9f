"""What people look like, as vectors that can be compared across cameras."""
