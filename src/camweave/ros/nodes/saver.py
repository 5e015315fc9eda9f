"""Keeping a node's snapshot on disk."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from camweave.io.state.snapshots import write_snapshot
from camweave.stages.identify.state.rows import Arrays

SAVE_SECONDS = 5.0


class Saver:
    """Writes on a thread of its own, so that a slow disk keeps no people waiting."""

    def __init__(
        self, path: Path, snapshot: Callable[[], Arrays], embedder: str | None = None
    ) -> None:
        self._path, self._snapshot, self._embedder = path, snapshot, embedder
        self._thread = ThreadPoolExecutor(1)
        self._saving: Future[None] | None = None

    def save(self) -> bool:
        """False, and nothing is done, while the last one is still being written."""
        if self._saving and not self._saving.done():
            return False
        arguments = self._path, self._snapshot(), self._embedder
        self._saving = self._thread.submit(write_snapshot, *arguments)
        return True

    def close(self, save: bool) -> None:
        self._thread.shutdown()
        if save:
            write_snapshot(self._path, self._snapshot(), self._embedder)
