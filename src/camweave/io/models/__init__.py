"""Weights as a dependency: the catalogue, the cache, and how each model gets there."""
