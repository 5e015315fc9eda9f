"""`camweave calibrate`: three ways to find where the cameras are, written into the site file."""

import cmath
import logging
import math
import re
import sys
import threading
import webbrowser
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import cv2

from camweave.cli import options
from camweave.cli.probing import probe
from camweave.cli.stopping import stop_on_signal
from camweave.core.errors import InputError
from camweave.core.records import Frame
from camweave.io.inputs.floor_plan import load_floor_plan
from camweave.io.inputs.sources import Recording, open_frames
from camweave.io.models.catalogue import KINDS
from camweave.io.models.choices import resolve_detector
from camweave.io.progress import progress
from camweave.site.load import known_name
from camweave.site.needs import check_files
from camweave.tools.calibrate.board import Board, RestFinder
from camweave.tools.calibrate.draft import Draft
from camweave.tools.calibrate.placements import solve_placements
from camweave.tools.calibrate.planar import Pinhole
from camweave.tools.calibrate.plane import Move
from camweave.tools.calibrate.server import Clicking, PageServer
from camweave.tools.calibrate.solution import Solution

_log = logging.getLogger(__name__)

_LENGTH = click.FloatRange(0.005, 10)


def _common(command: options.Command) -> options.Command:
    for option in (
        click.option("--out", type=options.PATH, help="A folder for a new site file; SITE stays."),
        click.option(
            "--camera",
            "cameras",
            multiple=True,
            help="May be repeated. Default: those with no calibration, or else all.",
        ),
        options.bag,
        click.argument("site_path", metavar="SITE", type=options.PATH),
    ):
        command = option(command)
    return command


_seconds = click.option(
    "--seconds",
    type=click.FloatRange(min=0, min_open=True),
    default=300,
    show_default=True,
    help="How much of the input to use. Ctrl-C ends it sooner.",
)


@click.group()
def command() -> None:
    """Calibrate cameras, and write the result into the site file."""


@command.command()
@_common
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="Default: any free one.")
def points(
    site_path: Path, bag: Path | None, cameras: Sequence[str], out: Path | None, port: int
) -> None:
    """Click pairs of points in each picture and on the floor plan, in a local page."""
    draft = _open(site_path, bag, out)
    site, names = draft.site, draft.choose(cameras or list(draft.site.views))
    plan = load_floor_plan(site.settings.floor_plan) if site.settings.floor_plan else None
    check_files(site, names, with_bag=draft.bag is not None)
    _, probes = probe(site, names, draft.bag)
    frames = (probes[name].last for name in names if name in probes)
    pictures = {frame.camera: frame.image for frame in frames if frame and frame.image is not None}
    _require(draft, names, pictures, "no picture came")
    clicking = Clicking(draft, pictures, plan, lambda solutions: str(_save(draft, solutions, out)))
    with PageServer(clicking, port) as server, stop_on_signal() as stop:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        click.echo(f"Open {server.url}")
        if sys.stdout.isatty():
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        while not (server.finished.wait(0.2) or stop.is_set()):
            pass
        server.shutdown()


@command.command()
@_common
@click.option("--squares", default="5x4", show_default=True, help="Across and down.")
@click.option("--square", type=_LENGTH, required=True, help="A square's side, in metres.")
@click.option("--marker", type=_LENGTH, help="A marker's side. Default: 3/4 of a square.")
@click.option("--dictionary", default="4X4_50", show_default=True, help="One of OpenCV's.")
@click.option("--aruco", is_flag=True, help="A plain grid of markers, with no chessboard.")
@click.option(
    "--at",
    type=(float, float, float),
    default=(0, 0, 0),
    metavar="X Y DEGREES",
    help="Where the board's top left corner first lay, and its turn anticlockwise.",
)
@click.option("--draw", type=options.PATH, help="Only write the board to print, as a PNG.")
@_seconds
def board(
    site_path: Path,
    bag: Path | None,
    cameras: Sequence[str],
    out: Path | None,
    at: tuple[float, float, float],
    draw: Path | None,
    seconds: float,
    **design: Any,
) -> None:
    """Find a ChArUco or ArUco board that lies on the floor, in one place or several in turn."""
    target = _board(**design)
    if draw:
        return _draw(target, draw)
    if not all(map(math.isfinite, at)):
        raise InputError("--at: must be three finite numbers")
    draft, finder = _open(site_path, bag, out), RestFinder(target)
    names = draft.choose(cameras)
    with stop_on_signal() as stop:
        for frame in _frames(open_frames(draft.site, draft.bag, stop), seconds, stop):
            if frame.camera in names:
                finder.push(frame)
    pinholes = {name: Pinhole(size, draft.lens(name, size)) for name, size in finder.sizes.items()}
    first = Move(cmath.rect(1, math.radians(at[2])), complex(*at[:2]))
    solutions = solve_placements(rests, pinholes, first) if (rests := finder.rests()) else {}
    cause = "the board was not seen lying still, in its first place or one that leads from there"
    _require(draft, names, solutions, cause)
    _save(draft, solutions, out)
    return None


@command.command()
@_common
@options.detector
@click.option(
    "--height",
    type=click.FloatRange(0.8, 2.3),
    default=1.75,
    show_default=True,
    help="The walkers' typical height in shoes, in metres. It sets the scale.",
)
@click.option(
    "--clock",
    type=click.FloatRange(0, 600),
    default=5,
    show_default=True,
    help="The seconds by which clocks may differ; 0 leaves them alone.",
)
@_seconds
def people(
    site_path: Path,
    bag: Path | None,
    cameras: Sequence[str],
    out: Path | None,
    height: float,
    clock: float,
    seconds: float,
    **flags: Any,
) -> None:
    """Watch people walk through overlapping views: finds poses, scale and clock offsets."""
    from camweave.tools.calibrate.people import solve_people, watch  # brings in the trackers

    draft = _open(site_path, bag, out)
    names = draft.choose(cameras)
    given = options.overrides(flags)
    if "detector" in given and not Path(given["detector"]).is_absolute():
        try:
            given["detector"] = known_name("detector", given["detector"], KINDS)
        except ValueError as error:
            raise InputError(f"--detector: {error}") from None
    settings = draft.site.settings.model_copy(update=given)
    with stop_on_signal() as stop:
        recording = open_frames(replace(draft.site, settings=settings), draft.bag, stop)
        site = resolve_detector(recording.site, settings.cameras, draft.bag is not None)
        seen = watch(draft, site, _frames(recording, seconds, stop))
    solutions = solve_people(seen, names, height, clock, draft.site.area)
    cause = "too few people were seen whole, walking, and by another camera at the same time"
    _require(draft, names, solutions, cause)
    _save(draft, solutions, out)


def _open(path: Path, bag: Path | None, out: Path | None) -> Draft:
    cv2.setNumThreads(1)
    draft = Draft(path, bag)
    if not (draft.in_place or out):
        raise InputError(f"{path}: is not a site file; give --out, a folder to write one in")
    return draft


def _frames(recording: Recording, seconds: float, stop: threading.Event) -> Iterator[Frame]:
    start = math.inf
    for frame in progress(recording, recording.total, "watching"):
        start = min(start, frame.time)
        if stop.is_set() or frame.time - start > seconds:
            break
        yield frame
    stop.set()


def _require(draft: Draft, names: Sequence[str], done: Mapping[str, object], cause: str) -> None:
    """Warn of the cameras that were not done; it is an error only if none was."""
    if missing := ", ".join(name for name in names if name not in done):
        message = f"{draft.site.path}: {missing}: not calibrated: {cause}"
        if not done:
            raise InputError(message)
        _log.warning("%s", message)


def _save(draft: Draft, solutions: Mapping[str, Solution], out: Path | None) -> Path:
    path = draft.save(solutions, out)
    for name, solution in solutions.items():
        click.echo(f"{name}: {solution.error}")
    click.echo(f"Written to {path}. `camweave check` draws the floor on each picture.", err=True)
    return path


def _board(
    squares: str, square: float, marker: float | None, dictionary: str, aruco: bool
) -> Board:
    if not (counts := re.fullmatch(r"([1-9]\d?)[xX]([1-9]\d?)", squares)):
        raise InputError(f"--squares: {squares!r} is not two counts such as 5x4")
    size, name = (int(counts[1]), int(counts[2])), dictionary.upper().removeprefix("DICT_")
    return Board(size, square, marker or 0.75 * square, name, not aruco)


def _draw(target: Board, path: Path) -> None:
    try:
        path.write_bytes(cv2.imencode(".png", target.picture())[1].tobytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
