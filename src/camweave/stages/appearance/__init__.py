"""Embeddings: each person's appearance as a vector that can be compared across cameras."""
