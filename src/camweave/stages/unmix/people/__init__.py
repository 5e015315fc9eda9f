"""From the topics of the model to people: how many, in which boxes, and under which ids."""
