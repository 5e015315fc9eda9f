"""The numerical helpers that the stages share."""
