"""Reading the tensors of a PyTorch checkpoint in the format before 1.6, without PyTorch."""

import io
import math
import pickle
from collections import OrderedDict
from typing import Any

import numpy as np
from numpy.typing import NDArray

# All that a checkpoint may refer to. A tensor is left as the arguments that would rebuild it.
_GLOBALS = {
    ("collections", "OrderedDict"): OrderedDict,
    ("torch", "FloatStorage"): "<f4",
    ("torch", "LongStorage"): "<i8",
    ("torch._utils", "_rebuild_tensor_v2"): lambda *arguments: arguments,
}


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) not in _GLOBALS:
            raise pickle.UnpicklingError(f"a checkpoint may not refer to {module}.{name}")
        return _GLOBALS[module, name]

    def persistent_load(self, pid: Any) -> Any:
        return pid[1:3]  # a storage's type and key


def read_checkpoint(data: bytes) -> dict[str, NDArray[Any]]:
    """Tensors by name. The file is five pickles, then each storage's length and values."""
    file = io.BytesIO(data)
    *_, tensors, keys = (_Unpickler(file).load() for _ in range(5))
    kinds = {key: np.dtype(kind) for (kind, key), *_ in tensors.values()}
    storages = {}
    for key in keys:
        length = int.from_bytes(file.read(8), "little")
        storages[key] = np.frombuffer(file.read(length * kinds[key].itemsize), kinds[key])
    return {
        name: storages[key][start : start + math.prod(shape)].reshape(shape)
        for name, ((_, key), start, shape, *_) in tensors.items()
    }
