"""State files, which are NumPy archives of plain arrays; and snapshots, with a version."""

import io
import logging
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar, Protocol, TypeVar
from zipfile import BadZipFile, ZipFile

import numpy as np

from camweave.io.atomic import replacing
from camweave.stages.identify.state.rows import Arrays

log = logging.getLogger(__name__)

VERSION = 1
"""Of a snapshot that does not state its own."""
DAMAGE = OSError, EOFError, ValueError, TypeError, LookupError, RuntimeError, BadZipFile, zlib.error
"""What reading a bad archive, or taking up its arrays, may raise."""


class Restorable(Protocol):
    snapshot_version: ClassVar[int]
    """The newest that it reads."""

    def restore(self, state: Arrays, /) -> None: ...


R = TypeVar("R", bound=Restorable)


def write_archive(path: Path, arrays: Mapping[str, Any]) -> None:
    """Replace the file whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft, draft.open("wb") as file:
        draft.chmod(0o600)  # it holds how people look and where they were
        np.savez(file, **arrays)


def read_archive(path: Path) -> Arrays:
    with ZipFile(path) as archive:  # reading each member whole checks its checksum
        return {
            name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
            for name in archive.namelist()
        }


def write_snapshot(path: Path, snapshot: Arrays, embedder: str | None = None) -> None:
    """`embedder` is for one that holds features. A failure is a warning: tracking goes on."""
    named = {} if embedder is None else {"embedder": embedder}
    try:
        write_archive(path, {"version": VERSION, **named, **snapshot})
    except OSError as error:
        log.warning("%s: cannot be written: %s", path, error.strerror)


def resume(path: Path, embedder: str | None, make: Callable[[], R]) -> R:
    """What `make` gives, restored if there is a snapshot. A bad one is set aside."""
    if not path.exists():
        return make()
    made = make()
    try:
        made.restore(_read_snapshot(path, embedder, made.snapshot_version))
    except DAMAGE as error:
        aside = path.with_name(f"{path.name}.damaged")
        log.warning("%s is of no use (%s); setting it aside as %s", path, error, aside.name)
        with suppress(OSError):
            path.replace(aside)
        return make()
    return made


def _read_snapshot(path: Path, embedder: str | None, newest: int) -> Arrays:
    arrays = read_archive(path)
    if not 1 <= (version := int(arrays["version"])) <= newest:
        raise ValueError(f"it has version {version}, and this release reads up to {newest}")
    if embedder is not None and str(arrays["embedder"]) != embedder:
        raise ValueError(f"it is for the embedder {arrays['embedder']}")
    return arrays
