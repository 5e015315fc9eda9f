"""One camera's part: its own embeddings, and labelling them while association is down."""
