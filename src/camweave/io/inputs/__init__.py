"""Frames and passages from videos, image folders, streams, tables and bags."""
