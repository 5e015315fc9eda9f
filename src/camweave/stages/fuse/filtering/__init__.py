"""The filter, which answers each instant at once."""
