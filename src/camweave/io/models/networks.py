"""Loading ONNX models: into ONNX Runtime where it is installed, otherwise into `cv2.dnn`."""

import os
import threading
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Floats, Network

_Shape = tuple[int | None, ...]
_Loaded = tuple[_Shape, Callable[[Floats], list[Floats]], dict[str, str]]

# Best first. Named one by one, since not every provider computes on this machine.
_PROVIDERS = ("CUDA", "MIGraphX", "ROCM", "OpenVINO", "Dml", "CoreML", "CPU")


def load_network(path: Path) -> Network:
    """A model with one (batch, 3, height, width) input. It may be run from several threads."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such model file")
    load = _load_into_runtime if find_spec("onnxruntime") else _load_into_opencv
    try:
        shape, run, metadata = load(path)
    except Exception as error:  # ONNX Runtime's errors share no narrower base
        raise InputError(f"{path}: not a usable ONNX model: {_one_line(error)}") from error
    if len(shape) != 4 or shape[1] not in (3, None):
        raise InputError(f"{path}: the input must be [batch, 3, height, width], not {list(shape)}")

    def checked(pictures: Floats) -> list[Floats]:
        try:
            return [np.asarray(output, np.float32) for output in run(pictures)]
        except Exception as error:
            cause = f"fails on an input of {list(pictures.shape)}: {_one_line(error)}"
            raise InputError(f"{path}: {cause}") from error

    return Network(path.name, shape, checked, metadata)


def _load_into_runtime(path: Path) -> _Loaded:
    import onnxruntime

    onnxruntime.disable_telemetry_events()  # for a program that loaded it before camweave
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4  # failures arrive as exceptions
    options.enable_mem_pattern = False  # it would plan, and keep, memory for each input size
    # Cameras run side by side, so each gets one core unless the user asks for more.
    threads = os.environ.get("OMP_NUM_THREADS", "")
    options.intra_op_num_threads = int(threads) if threads.isdigit() else 1
    wanted = [f"{name}ExecutionProvider" for name in _PROVIDERS]
    providers = [name for name in wanted if name in onnxruntime.get_available_providers()]
    session = onnxruntime.InferenceSession(str(path), options, providers=providers)
    port = session.get_inputs()[0]
    kind = np.float16 if port.type == "tensor(float16)" else np.float32
    shape = tuple(side if isinstance(side, int) and side > 0 else None for side in port.shape)

    def run(pictures: Floats) -> list[Floats]:
        return list(session.run(None, {port.name: pictures.astype(kind, copy=False)}))

    return shape, run, session.get_modelmeta().custom_metadata_map


def _load_into_opencv(path: Path) -> _Loaded:
    net = cv2.dnn.readNetFromONNX(str(path))
    names, lock = net.getUnconnectedOutLayersNames(), threading.Lock()

    def run(pictures: Floats) -> list[Floats]:
        with lock:
            net.setInput(pictures)
            return [np.array(output, np.float32) for output in net.forward(names)]

    model = path.read_bytes()
    return _declared_shape(model), run, _metadata(model)


def _metadata(model: bytes) -> dict[str, str]:
    """The model's metadata_props, which `cv2.dnn` does not tell: each has a key and a value."""

    def text(entry: bytes, field: int) -> str:
        return next(_values(entry, field), b"").decode(errors="replace")

    return {text(entry, 1): text(entry, 2) for entry in _values(model, 14)}


def _declared_shape(model: bytes) -> _Shape:
    """The first input's shape, which `cv2.dnn` does not tell. Field numbers are onnx.proto's."""
    message = model
    for field in (7, 11, 2, 1, 2):  # graph, input, type, tensor_type, shape
        message = next(_values(message, field))
    sides = (next(_values(side, 1), b"\0") for side in _values(message, 1))  # dim, dim_value
    return tuple(value if 0 < (value := _varint(side, 0)[0]) < 2**31 else None for side in sides)


def _values(message: bytes, field: int) -> Iterator[bytes]:
    """The bytes of each occurrence of a field in a protobuf message."""
    end = 0
    while end < len(message):
        key, start = _varint(message, end)
        if key & 7 == 2:
            length, start = _varint(message, start)
            end = start + length
        else:
            end = _varint(message, start)[1] if key & 7 == 0 else start + {1: 8, 5: 4}[key & 7]
        if key >> 3 == field:
            yield message[start:end]


def _varint(data: bytes, start: int) -> tuple[int, int]:
    """A protobuf integer, and where it ends."""
    end = start + 1
    while data[end - 1] & 0x80:
        end += 1
    return sum((byte & 0x7F) << 7 * n for n, byte in enumerate(data[start:end])), end


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())
