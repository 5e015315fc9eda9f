"""The estimators and the geometry that the stages share."""
