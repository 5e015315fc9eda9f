"""Putting models into the cache, whole or not at all, and taking them out."""

import os
import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

from filelock import FileLock

from camweave.core.errors import InputError
from camweave.io.models import cache
from camweave.io.models.archives import read_files
from camweave.io.models.catalogue import Model
from camweave.io.models.fetch import fetch

Files = Mapping[str, bytes]
"""Contents by their SHA-256."""


def install(model: Model) -> None:
    """Install from the model's origin, unless it is there and whole. OSError if that fails."""
    with _workplace(model) as scratch:
        if cache.is_whole(model):
            return
        files: Files = {}
        with suppress(InputError):
            files = read_files(cache.source_path(model), model.files)
        if not _has_source(model, files):
            files = _download(model, scratch)
        _store(model, files, scratch)


def install_from(path: Path, candidates: Sequence[Model]) -> Model:
    """Install whichever candidate a file holds: as it was downloaded, or from another cache."""
    files = read_files(path, {name for model in candidates for name in model.files})
    for model in candidates:
        if _has_source(model, files) or _sealed_copy(model, files):
            with _workplace(model) as scratch:
                _store(model, files, scratch)
            return model
    raise InputError(
        f"{path}: by its SHA-256 it is not {' or '.join(model.name for model in candidates)}, "
        "as downloaded or as installed elsewhere. A model of your own needs no installing: give "
        "its path as `detector:` or `embedder:`"
    )


def remove(model: Model) -> bool:
    """Return whether it was installed."""
    with _workplace(model):
        installed = cache.is_installed(model)
        cache.removal_path(model).touch()
        cache.model_path(model).unlink(missing_ok=True)
        cache.source_path(model).unlink(missing_ok=True)
    return installed


@contextmanager
def _workplace(model: Model) -> Iterator[Path]:
    """An empty folder beside the models. One process at a time gets one for the same model."""
    folder, prefix = cache.folder(), f".{model.name}.partial."
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = f"cannot be written: {error.strerror}; name another folder in CAMWEAVE_MODELS"
        raise InputError(f"{folder}: {cause}") from None
    with FileLock(folder / f".{model.name}.lock"):
        for left_by_a_kill in folder.glob(f"{prefix}*"):
            shutil.rmtree(left_by_a_kill, ignore_errors=True)
        with tempfile.TemporaryDirectory("", prefix, folder, ignore_cleanup_errors=True) as scratch:
            yield Path(scratch)


def _download(model: Model, scratch: Path) -> Files:
    try:
        files = read_files(fetch(model, scratch), model.files)
        if not _has_source(model, files):
            raise OSError("what came does not have the catalogue's SHA-256")
    except (OSError, InputError) as error:
        raise OSError(
            f"{model.name}: cannot get {model.origin}: {error}\nWith no network, bring it as a "
            f"file: `camweave models install {model.name} --from FILE`"
        ) from error
    return files


def _has_source(model: Model, files: Files) -> bool:
    return all(sha256 in files for sha256 in model.files.values())


def _sealed_copy(model: Model, files: Files) -> bytes | None:
    return next((data for data in files.values() if cache.is_sealed(model, data)), None)


def _store(model: Model, files: Files, scratch: Path) -> None:
    draft = scratch / "draft"
    if not (data := _sealed_copy(model, files)):
        source = {name: files[sha256] for name, sha256 in model.files.items()}
        if model.converter:
            converter = import_module(f"camweave.io.models.{model.converter}")  # slow to import
            data = converter.convert(*source.values())
            with zipfile.ZipFile(draft, "w") as archive:
                for name, content in source.items():
                    archive.writestr(name, content)
            draft.replace(cache.source_path(model))
        else:
            (data,) = source.values()
        data += cache.seal(model, data)
    with draft.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(cache.model_path(model))
    cache.removal_path(model).unlink(missing_ok=True)
