"""Scoring a run against whichever kinds of truth a case holds."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from camweave.core.errors import InputError
from camweave.tools.evaluate.comparisons import (
    GATE_METRES,
    pair_boxes,
    pair_floor,
    read_decisions,
    read_passages,
    read_people,
)
from camweave.tools.evaluate.metrics import (
    Comparison,
    Measures,
    confidence_measures,
    passage_measures,
    tracking_measures,
)

Scores = dict[str, Any]
"""Measures by section; the section `cameras` holds measures by camera."""


def score(case: Path, run: Path) -> Scores:
    """Score the result files in `run` against `case`/truth. docs/results.md lists the sections."""
    truth = case / "truth"
    if not truth.is_dir():
        raise InputError(f"{case}: holds no folder called truth")
    people, scores = read_people(truth / "people.csv"), Scores()
    if cameras := sorted(truth.glob("*.txt")):
        scores |= _score_boxes(cameras, run / "boxes.csv", people)
    if (truth / "floor.csv").exists():
        pairings = pair_floor(truth / "floor.csv", run / "floor.csv", people)
        scores["floor"] = _floor_measures([pairing.by_track() for pairing in pairings])
        scores["floor_people"] = _floor_measures([pairing.by_person() for pairing in pairings])
    if (truth / "passages.csv").exists():
        if not (true := read_passages(truth / "passages.csv")):
            raise InputError(f"{truth / 'passages.csv'}: holds no passages")
        scores["passages"] = passage_measures(true, read_passages(run / "passages.csv"))
        scores["passages"] |= confidence_measures(true, read_decisions(run / "passages.csv"))
    if not scores:
        raise InputError(f"{truth}: holds no <camera>.txt, floor.csv or passages.csv")
    return scores


def _score_boxes(truths: list[Path], results: Path, people: Mapping[int, str]) -> Scores:
    frames = pair_boxes(truths, results, people)
    tracks = {camera: [p.by_track(camera) for p in frames[camera]] for camera in frames}
    return {
        "cameras": {camera: tracking_measures(tracks[camera]) for camera in tracks},
        "boxes": tracking_measures([c for camera in tracks for c in tracks[camera]]),
        "people": tracking_measures([p.by_person() for camera in frames for p in frames[camera]]),
    }


def _floor_measures(comparisons: Sequence[Comparison]) -> Measures:
    """On the floor, MOTP is better said as the mean error of the matches."""
    measures = tracking_measures(comparisons)
    measures["error_m"] = round(2 * GATE_METRES * (1 - measures.pop("MOTP") / 100), 3)
    return measures
