"""People from an ONNX detection network."""
