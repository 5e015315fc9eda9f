"""The smoother, which answers each instant again with hindsight."""
