"""The published methods, which know the head count and see all passages at once."""
