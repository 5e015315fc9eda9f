"""A recording in one video file or several, as one run of frames."""

import logging
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from camweave.core.errors import InputError
from camweave.io.inputs.shots import Shot, Span
from camweave.io.inputs.video.file import VideoFile
from camweave.site.times import date_in_name

_log = logging.getLogger(__name__)

# Dates are whole seconds, and are taken when a file is opened rather than from its first frame.
_SEAM_SECONDS = 1.5
# Two cameras' files in one folder give about one overlap for every two files.
_MOST_OVERLAPS = 0.25


class VideoParts:
    """Each part lies where its date puts it, or else straight after the one before."""

    names: Sequence[str] = ()

    def __init__(self, paths: Sequence[Path], threads: int | None = None) -> None:
        files, errors = [], []
        for path in paths:
            try:
                files.append(VideoFile(path, threads))
            except InputError as error:
                errors.append(error)
        self._files, self._starts, self.span = _arrange(files)
        self.size = 0, 0
        for file in self._files:
            try:
                self.size = file.size()
                break
            except InputError as error:
                errors.append(error)
        else:
            raise errors[0]
        for skipped in errors:
            _log.warning("%s; it is left out", skipped)
        counts = [file.count for file in files]
        self.count = None if None in counts else sum(filter(None, counts))
        self.assumed_fps = next((file.fps for file in files if not file.timed), None)

    def counted(self) -> int:
        return sum(file.counted() for file in self._files)

    def __iter__(self) -> Iterator[Shot]:
        before, last, end = 0, -1.0, 0.0  # the frames so far, the last one's time, and its end
        for file, dated in zip(self._files, self._starts, strict=True):
            start = end if dated is None or abs(dated - end) < _SEAM_SECONDS else dated
            number = repeated = 0
            shown = last
            for number, seconds, picture in file:
                if (time := start + seconds) <= shown:
                    repeated += 1
                    continue
                yield Shot(before + number, time, picture)
                last, end = time, time + 1 / file.fps
            before += number
            if repeated:
                _log.warning(
                    "%s: its first %d frames overlap the file before, and are left out",
                    *(file.path, repeated),
                )


def _arrange(files: list[VideoFile]) -> tuple[list[VideoFile], Sequence[float | None], Span | None]:
    """The files in order, their starts in seconds from the first, and the dates that they span."""
    choices: dict[str, Sequence[float | None]] = {
        "names": [date_in_name(file.path) for file in files],
        "metadata": [file.date for file in files],
        "": [file.first_stamp for file in files],  # pieces of one stream keep its clock
    }
    clash = None
    for told_by, found in choices.items():
        dates = [date for date in found if date is not None]
        if not files or len(dates) < len(files):
            continue
        dated = sorted(zip(dates, files, strict=True), key=lambda pair: pair[0])
        overlaps = _overlaps(dated)
        if not told_by and (overlaps or dates != sorted(dates)):
            continue
        if len(overlaps) > _MOST_OVERLAPS * len(files):
            clash = clash or (*overlaps[0], told_by)
            continue
        (first, _), (latest, final) = dated[0], dated[-1]
        span = Span(first, latest + (final.duration or 0), told_by, len(files))
        return [f for _, f in dated], [date - first for date, _ in dated], span if told_by else None
    if clash:
        _log.warning(
            "%s and %s cover the same time by their %s, so the files are joined end to end. "
            "If they are from several cameras, give each a pattern such as `folder/ch01_*`",
            *clash,
        )
    return files, [None] * len(files), None


def _overlaps(dated: list[tuple[float, VideoFile]]) -> list[tuple[Path, str]]:
    """Pairs of files that share most of their time, as a recorder's seconds of lead-in do not."""
    return [
        (file.path, following.path.name)
        for (start, file), (later, following) in pairwise(dated)
        if later - start <= (file.duration or 0) / 2
    ]
