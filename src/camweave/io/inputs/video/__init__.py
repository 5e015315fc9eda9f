"""Compressed video, through PyAV: files, streams, devices and topics."""
