"""OSNet (Zhou et al., 2019), from a PyTorch checkpoint to ONNX, for crops of any size."""

from functools import reduce

import numpy as np

from camweave.io.models.checkpoint import read_checkpoint
from camweave.io.models.graph import INPUT, Graph

_EPSILON = 1e-5  # of PyTorch's batch normalisation


def convert(checkpoint: bytes) -> bytes:
    net = _Layers(checkpoint)
    graph = net.graph
    x = graph.max_pool(net.relu(net.unit(INPUT, "conv1", stride=2)))
    for stage in ("conv2", "conv3", "conv4"):
        x = net.block(net.block(x, f"{stage}.0"), f"{stage}.1")
        if stage != "conv4":
            x = net.relu(net.unit(x, f"{stage}.2.0"))
            x = graph.add("AveragePool", x, kernel_shape=[2, 2], strides=[2, 2])
    x = graph.add("GlobalAveragePool", net.relu(net.unit(x, "conv5")))
    graph.add("Flatten", net.relu(net.convolve(x, "fc.0", norm="fc.1")), name="features")
    return graph.to_onnx({"features": ("batch", 512)})


class _Layers:
    """Adds layers to a graph, by the names that their weights have in the checkpoint."""

    def __init__(self, checkpoint: bytes) -> None:
        self.graph = Graph(("batch", 3, "height", "width"))
        self._tensors = read_checkpoint(checkpoint)

    def relu(self, x: str) -> str:
        return self.graph.add("Relu", x)

    def convolve(self, x: str, name: str, norm: str = "", stride: int = 1) -> str:
        """With the batch normalisation `norm` folded in."""
        weights = self._tensors[f"{name}.weight"]
        if weights.ndim == 2:  # a fully connected layer
            weights = weights[:, :, None, None]
        bias = self._tensors.get(f"{name}.bias", np.zeros(len(weights)))
        if norm:
            keys = "weight", "bias", "running_mean", "running_var"
            gain, shift, mean, variance = (self._tensors[f"{norm}.{key}"] for key in keys)
            gain = gain / np.sqrt(variance.astype(float) + _EPSILON)
            weights, bias = weights * gain[:, None, None, None], (bias - mean) * gain + shift
        depthwise = weights.shape[1] == 1
        return self.graph.convolve(x, weights, bias, stride, len(weights) if depthwise else 1)

    def unit(self, x: str, name: str, stride: int = 1) -> str:
        return self.convolve(x, f"{name}.conv", f"{name}.bn", stride)

    def block(self, x: str, name: str) -> str:
        """Four streams of growing depth, weighted by one gate and added to the input."""
        narrow = self.relu(self.unit(x, f"{name}.conv1"))
        streams = [[f"{name}.conv2a"]] + [
            [f"{name}.conv2{letter}.{n}" for n in range(depth)]
            for depth, letter in enumerate("bcd", 2)
        ]
        gated = [self._gate(reduce(self._light, s, narrow), f"{name}.gate") for s in streams]
        total = reduce(lambda a, b: self.graph.add("Add", a, b), gated)
        if f"{name}.downsample.conv.weight" in self._tensors:
            x = self.unit(x, f"{name}.downsample")
        return self.relu(self.graph.add("Add", self.unit(total, f"{name}.conv3"), x))

    def _light(self, x: str, name: str) -> str:
        x = self.convolve(x, f"{name}.conv1")
        return self.relu(self.convolve(x, f"{name}.conv2", f"{name}.bn"))

    def _gate(self, x: str, name: str) -> str:
        hidden = self.relu(self.convolve(self.graph.add("GlobalAveragePool", x), f"{name}.fc1"))
        shares = self.graph.add("Sigmoid", self.convolve(hidden, f"{name}.fc2"))
        return self.graph.add("Mul", x, shares)
