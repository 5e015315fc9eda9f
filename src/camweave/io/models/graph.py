"""Writing an ONNX graph, in a form that the oldest supported ONNX Runtime reads."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

INPUT = "images"
_OPSET, _IR_VERSION = 13, 7

Shape = Sequence[int | str] | None
"""A word stands for a side of any length."""


class Node(NamedTuple):
    operator: str
    inputs: tuple[Any, ...]  # the names of tensors, or constant arrays
    attributes: dict[str, Any]


class Graph:
    """Nodes with one output each, by that output's name and in the order of computing."""

    def __init__(self, input_shape: Shape) -> None:
        self.input_shape = input_shape
        self.nodes: dict[str, Node] = {}

    def add(self, operator: str, *inputs: str | NDArray[Any], name: str = "", **attrs: Any) -> str:
        name = name or f"{operator}{len(self.nodes)}"
        self.nodes[name] = Node(operator, inputs, attrs)
        return name

    def convolve(
        self,
        tensor: str,
        weights: NDArray[Any],
        bias: NDArray[Any],
        stride: int = 1,
        group: int = 1,
    ) -> str:
        """`weights` are (out, in, side, side). Padding keeps the size, but for the stride."""
        constants = weights.astype(np.float32), bias.astype(np.float32)
        pads = [weights.shape[2] // 2] * 4
        return self.add("Conv", tensor, *constants, pads=pads, strides=[stride] * 2, group=group)

    def max_pool(self, tensor: str) -> str:
        """Halves the size, with windows of 3x3."""
        return self.add("MaxPool", tensor, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)

    def to_onnx(self, outputs: Mapping[str, Shape]) -> bytes:
        nodes, constants = [], []
        for name, (operator, inputs, attributes) in self.nodes.items():
            names = [x if isinstance(x, str) else f"{name}.{n}" for n, x in enumerate(inputs)]
            pairs = zip(inputs, names, strict=True)
            constants += [numpy_helper.from_array(x, n) for x, n in pairs if not isinstance(x, str)]
            nodes.append(helper.make_node(operator, names, [name], name, **attributes))
        ports = [
            helper.make_tensor_value_info(name, TensorProto.FLOAT, shape)
            for name, shape in {INPUT: self.input_shape, **outputs}.items()
        ]
        graph = helper.make_graph(nodes, "camweave", ports[:1], ports[1:], constants)
        opsets = [helper.make_opsetid("", _OPSET)]
        model = helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION)
        return bytes(model.SerializeToString())
