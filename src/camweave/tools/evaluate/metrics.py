"""The measures themselves. HOTA, IDF1 and CLEAR come from TrackEval."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Floats, Ints
from camweave.estimation.assignment import assign

Measures = dict[str, float]


class Comparison(NamedTuple):
    """Truth and results in one frame or instant."""

    true: Sequence[Hashable]  # (n,) ids
    found: Sequence[Hashable]  # (m,) ids
    similarity: Floats  # (n, m) from 0 to 1; a pair can match from 0.5


class Decision(NamedTuple):
    """Who the results say that a passage is."""

    passage: str
    person: str
    confidence: float


def tracking_measures(comparisons: Sequence[Comparison]) -> Measures:
    """HOTA (Luiten et al. 2021), IDF1 (Ristani et al. 2016), CLEAR MOT and STDA, in percent."""
    metrics, quiet = trackeval_metrics(), {"PRINT_CONFIG": False}
    true, true_count = _numbered(c.true for c in comparisons)
    found, found_count = _numbered(_without_repeats(c.found) for c in comparisons)
    sequence = {
        "num_timesteps": len(comparisons),
        "similarity_scores": [c.similarity for c in comparisons],
        "gt_ids": true,
        "num_gt_ids": true_count,
        "num_gt_dets": sum(map(len, true)),
        "tracker_ids": found,
        "num_tracker_ids": found_count,
        "num_tracker_dets": sum(map(len, found)),
    }
    hota = metrics.HOTA().eval_sequence(sequence)
    clear = metrics.CLEAR(quiet).eval_sequence(sequence)
    return {
        **{name: _percent(hota[name].mean()) for name in ("HOTA", "DetA", "AssA")},
        "IDF1": _percent(metrics.Identity(quiet).eval_sequence(sequence)["IDF1"]),
        "MOTA": _percent(clear["MOTA"]),
        "MOTP": _percent(clear["MOTP"]),
        "STDA": _percent(stda(comparisons)),
        "missed": int(clear["CLR_FN"]),
        "false": int(clear["CLR_FP"]),
        "switches": int(clear["IDSW"]),
        "ids": found_count,
        "true_ids": true_count,
    }


def stda(comparisons: Sequence[Comparison]) -> float:
    """Sequence tracking detection accuracy from 0 to 1: Yu and Medioni (2009), eq. 35.

    A pair of tracks earns its mean overlap over the frames that hold either. TrackEval's measure
    of this name counts every overlap from 0.5 as whole, which is not the paper's.
    """
    true, true_count = _numbered(c.true for c in comparisons)
    found, found_count = _numbered(_without_repeats(c.found) for c in comparisons)
    overlap, together = np.zeros((2, true_count, found_count))
    true_frames, found_frames = np.zeros(true_count), np.zeros(found_count)
    for rows, columns, comparison in zip(true, found, comparisons, strict=True):
        overlap[rows[:, None], columns] += comparison.similarity
        together[rows[:, None], columns] += 1
        true_frames[rows] += 1
        found_frames[columns] += 1
    earned = overlap / (true_frames[:, None] + found_frames - together)
    return 2 * float(earned[assign(earned)].sum()) / max(true_count + found_count, 1)


def passage_measures(true: Mapping[str, str], found: Mapping[str, str]) -> Measures:
    """How well passages are grouped into people; both arguments map passage to person.

    Accuracy is the share of passages that are right under the best one-to-one naming. Precision
    is the mean purity of the people found, and recall the mean share of each true person that
    stayed together. A passage that the results lack is a person of its own.
    """
    groups = [found.get(passage) or object() for passage in true]
    (rows,), true_count = _numbered([list(true.values())])
    (columns,), found_count = _numbered([groups])
    shared = np.zeros((true_count, found_count))
    np.add.at(shared, (rows, columns), 1)
    precision, recall = (np.mean(shared.max(axis) / shared.sum(axis)) for axis in (0, 1))
    return {
        "accuracy": _percent(shared[assign(shared)].sum() / len(true)),
        "precision": _percent(precision),
        "recall": _percent(recall),
        "F1": _percent(2 * precision * recall / (precision + recall)),
        "ids": found_count,
        "true_ids": true_count,
    }


def confidence_measures(true: Mapping[str, str], decisions: Sequence[Decision]) -> Measures:
    """The expected calibration error over ten bins, in points, of decisions in order of entry.

    One is right if it continues an id whose last passage was the same person, or starts an id for
    someone not seen before. Passages that the truth lacks are left out.
    """
    last: dict[str, str] = {}
    seen: set[str] = set()
    outcomes = []
    for passage, found, confidence in decisions:
        if (person := true.get(passage)) is not None:
            right = last[found] == person if found in last else person not in seen
            outcomes.append((right, min(max(confidence, 0.0), 1.0)))
            last[found] = person
            seen.add(person)
    if not outcomes:
        return {}
    rights, confidences = np.transpose(outcomes)
    gaps = np.bincount(np.minimum(10 * confidences, 9).astype(int), rights - confidences)
    return {
        "links_right": _percent(rights.mean()),
        "mean_confidence": _percent(confidences.mean()),
        "confidence_error": _percent(np.abs(gaps).sum() / len(outcomes)),
    }


def trackeval_metrics() -> Any:
    """Raises InputError where TrackEval is not installed."""
    try:
        from trackeval import metrics
    except ImportError as error:
        raise InputError(
            f"scoring tracks needs TrackEval ({error}). In a colcon workspace, run: ros2 run "
            "camweave_ros setup. If you installed with pip, run in the clone: pip install '.[eval]'"
        ) from None
    return metrics


def _numbered(groups: Iterable[Sequence[Hashable]]) -> tuple[list[Ints], int]:
    """The ids as numbers from 0, and how many there are."""
    numbers: dict[Hashable, int] = {}
    arrays = [np.array([numbers.setdefault(i, len(numbers)) for i in ids], int) for ids in groups]
    return arrays, len(numbers)


def _without_repeats(ids: Sequence[Hashable]) -> Sequence[Hashable]:
    """Nobody is in two spots at once: a repeat of an id is scored as a stranger."""
    if len(set(ids)) == len(ids):
        return ids
    return [object() if i in ids[:n] else i for n, i in enumerate(ids)]


def _percent(share: Any) -> float:
    return round(100 * float(share), 1)
