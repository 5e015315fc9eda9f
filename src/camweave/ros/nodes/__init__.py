"""One module for each kind of node, and the parts that they use."""
