"""The similarity of embeddings. The rest of the stage uses only `metric`."""
