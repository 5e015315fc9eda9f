"""The names of topics, and conversion between records and messages."""
