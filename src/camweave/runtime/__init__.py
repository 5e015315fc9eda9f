"""Stages joined into a camera, a place and the identities of a site."""
