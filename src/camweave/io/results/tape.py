"""The cameras' tracks on disk, so that the start of a run can be fused again."""

import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path

from camweave.runtime.pipeline import Round

_MOST_BYTES = 2**30


class FileTape:
    """A file without a name, which only this process writes and no kill leaves behind."""

    def __init__(self, folder: Path, most_bytes: int = _MOST_BYTES) -> None:
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        self._room, self._sizes = most_bytes, list[int]()
        self._unwritten: list[Round] = []

    @property
    def full(self) -> bool:
        return self._room <= 0

    def append(self, round_: Round) -> None:
        """What a full disk does not take is kept in memory, and fills the tape."""
        data = pickle.dumps(round_, pickle.HIGHEST_PROTOCOL)
        try:
            whole = not self._unwritten and self._file.write(data) == len(data)
        except OSError:
            whole = False
        if whole:
            self._sizes.append(len(data))
            self._room -= len(data)
        else:
            self._unwritten.append(round_)
            self._room = 0

    def __iter__(self) -> Iterator[Round]:
        self._file.seek(0)
        for size in self._sizes:
            yield pickle.loads(self._file.read(size))
        yield from self._unwritten

    def close(self) -> None:
        self._file.close()
