# The passages of a place that changed in one step.

Passage[] passages  # oldest change first
