"""NanoDet, from a TensorFlow.js graph to ONNX: people only, any size, in 8-bit integers."""

import json
import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from camweave.core.records import Floats
from camweave.io.models.graph import INPUT, Graph
from camweave.io.models.quantise import measure_ranges, quantise

OUTPUTS = {"scores": (1, "cells", 1), "dist": (1, "cells", 44)}
_CLASSES = 80
_HALVINGS = "resize_2", "resize_3"  # the other resizings double
_MEAN, _SPREAD = (103.53, 116.28, 123.675), (57.375, 57.12, 58.395)


def convert(description: bytes, weights: bytes) -> bytes:
    graph = float_graph(description, weights)
    operators = [node.operator for node in graph.nodes.values()]
    # The first convolution is faster in floating point, and the last ones need its precision.
    tensors = list(graph.nodes)[2 : operators.index("Transpose") - 1]
    ranges = measure_ranges(graph, tensors, _dead_leaves())
    # Shapes excite the first layers as much as photographs do, but the deep ones answer to people.
    headroom = np.interp(range(len(tensors)), (13, 33), (1, 2))
    return quantise(graph, tensors, ranges * headroom[:, None]).to_onnx(OUTPUTS)


def float_graph(description: bytes, weights: bytes) -> Graph:
    """The graph without the transposes and the fixed size that TensorFlow gave it."""
    model = json.loads(description)
    nodes = {node["name"]: node for node in model["modelTopology"]["node"]}
    constants = dict(_constants(model["weightsManifest"][0]["weights"], weights))
    graph = Graph((1, 3, "height", "width"))

    def convolve(bias_node: dict[str, Any], channels: slice = slice(None)) -> str:
        node, bias = nodes[bias_node["input"][0]], constants[bias_node["input"][1]]
        kernels = constants[node["input"][1]].transpose(3, 2, 0, 1)
        stride = int(node["attr"]["strides"]["list"]["i"][1])
        return graph.convolve(tensor(node["input"][0]), kernels[channels], bias[channels], stride)

    def source(name: str) -> dict[str, Any]:
        """The node that computes a tensor; padding is done by whatever reads it."""
        node: dict[str, Any] = nodes[name]
        return source(node["input"][0]) if node["op"] in ("Transpose", "Pad", "PadV2") else node

    def tensor(name: str) -> str:
        return translate(source(name)["name"])

    @cache
    def translate(name: str) -> str:
        node = nodes[name]
        match node["op"], node.get("input"):
            case "Placeholder", _:
                return INPUT
            case "Add", [_, bias] if bias in constants:
                return convolve(node)
            case "Add", [left, right]:
                return graph.add("Add", tensor(left), tensor(right))
            case "LeakyRelu", [before]:
                return graph.add("LeakyRelu", tensor(before), alpha=0.1)
            case "MaxPool", [before]:
                # Pooling before the activation gives the same, and leaves it a quarter to do.
                pooled = graph.max_pool(tensor(source(before)["input"][0]))
                return graph.add("LeakyRelu", pooled, alpha=0.1)
            case "ConcatV2", [left, right, _]:
                return graph.add("Concat", tensor(left), tensor(right), axis=1)
            case "ResizeBilinear", [before, _]:
                factor = 0.5 if name.split("/")[1] in _HALVINGS else 2
                scales = np.array([1, 1, factor, factor], np.float32)
                return graph.add("Resize", tensor(before), "", scales, mode="linear")
        raise NotImplementedError(node["op"])

    # Each grid ends in one convolution, whose channels are the classes and then the distances.
    heads = [source(node["input"][0]) for node in nodes.values() if node["op"] == "SplitV"]
    for head in heads:  # so that all else comes before those convolutions
        tensor(nodes[head["input"][0]]["input"][0])

    def cells(channels: slice, count: int) -> list[str]:
        shape = np.array([1, -1, count], np.int64)
        grids = [graph.add("Transpose", convolve(h, channels), perm=[0, 2, 3, 1]) for h in heads]
        return [graph.add("Reshape", grid, shape) for grid in grids]

    graph.add("Sigmoid", graph.add("Concat", *cells(slice(1), 1), axis=1), name="scores")
    graph.add("Concat", *cells(slice(_CLASSES, None), 44), axis=1, name="dist")
    return graph


def _constants(manifest: list[dict[str, Any]], data: bytes) -> Iterator[tuple[str, NDArray[Any]]]:
    start = 0
    for entry in manifest:
        kind = entry.get("quantization", entry)["dtype"]
        values = np.frombuffer(
            data, np.dtype(kind).newbyteorder("<"), math.prod(entry["shape"]), start
        )
        start += values.nbytes
        yield entry["name"], values.reshape(entry["shape"])


def _dead_leaves(count: int = 12, side: int = 256) -> Iterator[Floats]:
    """Inputs to calibrate on: shapes of all sizes, heaped up, have a photograph's statistics."""
    rng = np.random.RandomState(0)  # whose numbers, unlike a Generator's, never change
    for _ in range(count):
        picture = np.full((side, side, 3), 128, np.uint8)
        for radius in sorted(3 / rng.uniform(0.001, 1, 600) ** 0.7, reverse=True):
            colour = (rng.uniform(0, 255) + rng.normal(0, 25, 3)).tolist()
            shape = rng.uniform(0, side, 2).tolist(), (radius * rng.uniform(0.5, 3, 2)).tolist()
            cv2.ellipse(picture, (*shape, rng.uniform(0, 180)), colour, -1, cv2.LINE_AA)
        yield ((picture - _MEAN) / _SPREAD).transpose(2, 0, 1)[None].astype(np.float32)
