"""Inference for the online method: sampling partitions of the open passages into people."""
