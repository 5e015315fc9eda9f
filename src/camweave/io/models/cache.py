"""Where installed models lie, and whether they are whole.

An installed model is one ONNX file that ends in a seal: its name and the SHA-256 of all before it.
So a single rename installs it, and a copy can be checked on any machine. A pinned checksum would
not do: calibration rounds differently from one processor to the next.
"""

import hashlib
import os
from pathlib import Path

from platformdirs import user_cache_path

from camweave.core.errors import InputError
from camweave.io.models.catalogue import Model

_DOC_STRING = b"\x32"  # protobuf's key for that field of a model, which may come last


def folder() -> Path:
    if given := os.environ.get("CAMWEAVE_MODELS"):
        return Path(os.path.expanduser(given)).absolute()  # noqa: PTH111 - never raises
    return user_cache_path("camweave", appauthor=False) / "models"


def model_path(model: Model) -> Path:
    return folder() / f"{model.name}.onnx"


def source_path(model: Model) -> Path:
    """The few files that a model was converted from, so that it can be again with no network."""
    return folder() / f"{model.name}.source.zip"


def removal_path(model: Model) -> Path:
    """Exists if the user removed the model, which is then only installed when asked for."""
    return folder() / f".{model.name}.removed"


def is_installed(model: Model) -> bool:
    return os.path.exists(model_path(model))  # noqa: PTH110 - Path's raises for a closed folder


def is_whole(model: Model) -> bool:
    try:
        return is_sealed(model, model_path(model).read_bytes())
    except OSError:
        return False


def checked_path(model: Model) -> Path:
    """The installed file. Raises InputError if it is missing or damaged."""
    path, command = model_path(model), f"`camweave models install {model.name}`"
    if not is_installed(model):
        raise InputError(f"{model.kind}: {model.name} is not in {path.parent}; {command} gets it")
    if not is_whole(model):
        raise InputError(f"{path}: is damaged or cannot be read; {command} replaces it")
    return path


def seal(model: Model, onnx: bytes) -> bytes:
    """What to append to a model. It is still ONNX afterwards."""
    text = f"camweave {model.name} {hashlib.sha256(onnx).hexdigest()}".encode()
    return _DOC_STRING + bytes([len(text)]) + text


def is_sealed(model: Model, data: bytes) -> bool:
    length = len(seal(model, b""))
    return data[-length:] == seal(model, data[:-length])
