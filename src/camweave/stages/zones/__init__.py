"""Counting people in named zones and across named lines."""
