"""The identifier's snapshot: a NumPy archive of plain arrays, with a version."""

import io
import logging
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from camweave.io.atomic import replacing
from camweave.stages.identify.identifier import Identifier
from camweave.stages.identify.rows import Arrays

log = logging.getLogger(__name__)

VERSION = 1
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    TypeError,
    LookupError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


def write_snapshot(path: Path, snapshot: Arrays, embedder: str) -> None:
    """Replace the file whole or not at all. A failure is a warning: tracking goes on without."""
    arrays: dict[str, Any] = {"version": VERSION, "embedder": embedder, **snapshot}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft, draft.open("wb") as file:
            draft.chmod(0o600)  # it holds how people look and where they were
            np.savez(file, **arrays)
    except OSError as error:
        log.warning("%s: cannot be written: %s", path, error.strerror)


def resume(path: Path, embedder: str, make: Callable[[], Identifier]) -> Identifier:
    """An identifier from `make`, restored if there is a snapshot. A bad one is set aside."""
    if not path.exists():
        return make()
    identifier = make()
    try:
        identifier.restore(_read(path, embedder))
    except _DAMAGE as error:
        aside = path.with_name(f"{path.name}.damaged")
        log.warning("%s is of no use (%s); setting it aside as %s", path, error, aside.name)
        with suppress(OSError):
            path.replace(aside)
        return make()
    return identifier


def _read(path: Path, embedder: str) -> Arrays:
    with zipfile.ZipFile(path) as archive:  # reading each member whole checks its checksum
        arrays = {
            name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
            for name in archive.namelist()
        }
    if (version := int(arrays["version"])) != VERSION:
        raise ValueError(f"it has version {version}, and this release reads {VERSION}")
    if str(arrays["embedder"]) != embedder:
        raise ValueError(f"it is for the embedder {arrays['embedder']}")
    return arrays
