"""The journal of a run, and the result files made from it."""
