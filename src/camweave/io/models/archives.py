"""Picking files out of a downloaded package. Nothing is unpacked to disk."""

import hashlib
import tarfile
import zipfile
import zlib
from collections.abc import Container, Iterator
from pathlib import Path, PurePosixPath

from camweave.core.errors import InputError

_LARGEST_BYTES = 100_000_000  # more than any file in the catalogue


def read_files(path: Path, names: Container[str]) -> dict[str, bytes]:
    """By SHA-256: the members of a zip or tar.gz archive with these names, or else the file."""
    try:
        return {hashlib.sha256(data).hexdigest(): data for data in _contents(path, names)}
    except (OSError, EOFError, RuntimeError, zlib.error, tarfile.TarError, zipfile.BadZipFile) as e:
        raise InputError(f"{path}: cannot be read: {getattr(e, 'strerror', None) or e}") from None


def _contents(path: Path, names: Container[str]) -> Iterator[bytes]:
    with path.open("rb") as file:
        start = file.read(2)
        file.seek(0)
        if start == b"PK":
            with zipfile.ZipFile(file) as archive:
                for name in archive.namelist():
                    if PurePosixPath(name).name in names:
                        yield archive.open(name).read(_LARGEST_BYTES)
        elif start == b"\x1f\x8b":
            with tarfile.open(fileobj=file, mode="r|gz") as tar:
                for entry in tar:
                    wanted = entry.isfile() and PurePosixPath(entry.name).name in names
                    if wanted and (member := tar.extractfile(entry)):
                        yield member.read(_LARGEST_BYTES)
        else:
            yield file.read(_LARGEST_BYTES)
