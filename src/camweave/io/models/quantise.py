"""Static quantisation to 8-bit integers, in ONNX's QuantizeLinear and DequantizeLinear form."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from camweave.core.records import Floats
from camweave.io.models.graph import INPUT, Graph

# Weights have 7 bits: with 8, sums overflow on x86 processors without VNNI.
_LARGEST_WEIGHT = 63
# These only copy or mix values, which is fastest if inputs and output share a scale.
_SAME_SCALE = "Concat", "Resize"


class _Scale(NamedTuple):
    """A value is (its integer - zero) x step."""

    step: NDArray[np.float32]
    zero: NDArray[Any]


def measure_ranges(graph: Graph, tensors: Sequence[str], inputs: Iterable[Floats]) -> Floats:
    """(tensors, 2) the least and the greatest value of each, averaged over the inputs."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    model = graph.to_onnx(dict.fromkeys(tensors))
    session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
    runs = (session.run(list(tensors), {INPUT: each}) for each in inputs)
    extremes = [[(values.min(), values.max()) for values in run] for run in runs]
    return np.asarray(np.mean(extremes, 0))


def quantise(graph: Graph, tensors: Sequence[str], ranges: Floats) -> Graph:
    """The graph with these tensors as integers, and the weights of convolutions between them."""
    scales = _scales(graph, tensors, ranges)
    result = Graph(graph.input_shape)

    def restored(operand: Any) -> Any:
        if not (isinstance(operand, str) and operand in scales):
            return operand
        return result.add("DequantizeLinear", f"{operand}.integers", *scales[operand])

    for name, (operator, inputs, attributes) in graph.nodes.items():
        operands = [restored(operand) for operand in inputs]
        if operator == "Conv" and name in scales and inputs[0] in scales:
            _, weights, bias = inputs
            steps = np.maximum(np.abs(weights).max((1, 2, 3)), 1e-4) / np.float32(_LARGEST_WEIGHT)
            operands[1] = _constant(result, weights, steps, np.int8)
            operands[2] = _constant(result, bias, steps * scales[inputs[0]].step, np.int32)
        result.add(operator, *operands, name=name, **attributes)
        if name in scales:
            result.add("QuantizeLinear", name, *scales[name], name=f"{name}.integers")
    return result


def _constant(graph: Graph, values: NDArray[Any], steps: NDArray[Any], kind: type) -> str:
    """Values as integers, with one step for each output channel."""
    integers = np.rint(values.T / steps).T.astype(kind)
    return graph.add("DequantizeLinear", integers, steps, np.zeros(len(steps), kind), axis=0)


def _scales(graph: Graph, tensors: Sequence[str], ranges: Floats) -> dict[str, _Scale]:
    groups = {name: {row} for row, name in enumerate(tensors)}
    for name in tensors:
        if (node := graph.nodes[name]).operator in _SAME_SCALE:
            inputs = [groups[each] for each in node.inputs if isinstance(each, str) and each]
            group = groups[name].union(*inputs)
            groups |= {tensors[row]: group for row in group}
    scales = {}
    for name, group in groups.items():
        low, high = ranges[list(group)].min(initial=0), ranges[list(group)].max(initial=0)
        step = (high - low) / 255
        scales[name] = _Scale(np.array(step, np.float32), np.array(round(-low / step), np.uint8))
    return scales
