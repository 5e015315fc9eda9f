"""Pictures on disk: videos or images, named one by one, as a folder or by a pattern."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from camweave.core.errors import InputError
from camweave.core.records import Image, Size
from camweave.io.inputs.images import decode_file
from camweave.io.inputs.shots import Footage, Shot, Span
from camweave.site.paths import files_of, is_bag, is_image, is_video, paths_in
from camweave.site.settings.camera import Camera

_log = logging.getLogger(__name__)

ASSUMED_FPS = 10.0
# More images than this for each video are frames, rather than a recorder's previews.
_MOST_PREVIEWS = 10


def open_footage(camera: Camera) -> Footage:
    """Raise InputError unless at least one picture can be read."""
    given = paths_in(camera.source)
    if bag := next(filter(is_bag, given), None):
        raise InputError(f"{bag}: is a bag; name the camera's `topic:` and pass it with --bag")
    files = [file for path in given for file in files_of(path)]
    images = [file for file in files if is_image(file)]
    # A file that is named outright is a video whatever its suffix.
    videos = [f for f in files if not is_image(f) and (f in given or is_video(f))]
    if not images and not videos:
        raise InputError(f"{given[0]}: holds no images or videos")
    if len(images) > _MOST_PREVIEWS * len(videos):
        _say_left_out(given[0], videos, "videos")
        return _Images(given[0], images)
    from camweave.io.inputs.video.parts import VideoParts  # FFmpeg is large

    stems = {video.stem for video in videos}
    _say_left_out(given[0], [image for image in images if image.stem not in stems], "images")
    return VideoParts(videos, camera.decoder_threads)


def _say_left_out(source: Path, files: list[Path], kind: str) -> None:
    if files:
        _log.warning(
            "%s: its %d %s are left out; to read them instead, give a pattern that ends in *%s",
            *(source, len(files), kind, files[0].suffix),
        )


class _Images:
    assumed_fps: float | None = ASSUMED_FPS
    span: Span | None = None

    def __init__(self, source: Path, files: list[Path]) -> None:
        self._files = files
        self._warned = False
        first = next(iter(self), None)
        if first is None:
            raise InputError(f"{source}: holds no readable images")
        self.size: Size = first.image().shape[1], first.image().shape[0]
        self.count: int | None = len(files)
        self.names: Sequence[str] = [file.name for file in files]

    def counted(self) -> int:
        return len(self._files)

    def __iter__(self) -> Iterator[Shot]:
        for number, file in enumerate(self._files, 1):
            try:
                image = decode_file(file.read_bytes())
            except (InputError, OSError) as cause:
                if not self._warned:
                    self._warned = True
                    _log.warning("%s: %s; such images are skipped", file, cause)
            else:
                yield _shot(number, image)


def _shot(number: int, image: Image) -> Shot:
    return Shot(number, (number - 1) / ASSUMED_FPS, lambda: image)
