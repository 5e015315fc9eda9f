"""Finding where the cameras are: from clicked points, a board, or people walking."""
