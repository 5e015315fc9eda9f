"""Reading the ONNX exports of the common detection networks."""
