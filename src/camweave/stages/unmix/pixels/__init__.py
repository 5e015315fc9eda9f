"""From pictures to the words of the model, and from its posteriors back to pixels."""
