"""Peers: whom they contact, what they accept, and a transport within one process."""
