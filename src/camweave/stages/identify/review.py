"""One review of the window: sample the partitions of its open passages, and agree on one."""

from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.stages.identify import sampler
from camweave.stages.identify.consensus import agree
from camweave.stages.identify.rows import CANDIDATES, DRAWS, WALK, Rows
from camweave.stages.identify.window import Window

# Sweeps times open passages: a quiet site is sampled thoroughly, and a busy one in bounded time.
QUICK, THOROUGH = 1200, 16_000
_SWEEPS = 5, 64
_STEPS_A_ROW = 2 * CANDIDATES
_RELISTED = 100  # rows whose candidates are chosen anew, at least
_RUSH_SECONDS, _USUAL_NEWCOMERS = 90.0, 2.0  # to each side; and a prior, in newcomers
_BATCH = 256


class Outcome(NamedTuple):
    """By row: the first row of its person and of two rivals (0 for none), and their shares."""

    founders: Ints  # (n, 3)
    shares: Floats  # (n, 3)


def review(
    window: Window, order: Ints, now: float, effort: int, rng: np.random.Generator
) -> Outcome:
    """Rechain the rows. `order` holds the open ones, by time of entry."""
    rows = window.rows
    note_absences(window, now)
    _list_candidates(window, order, now)
    held, sweeps = rows["before"].copy(), int(np.clip(effort // len(order), *_SWEEPS))
    chances = rng.random((sweeps, len(order) * _STEPS_A_ROW, 2))
    draws = sampler.sample(window.chains, order, chances, sweeps // 4)
    drawn = draws[np.linspace(0, len(draws) - 1, DRAWS).astype(int)][:, order].T
    rows["walks"][order] = _walks(rows, drawn, order)
    _note_rush(window, order, (draws[:, order] == 0).mean(0), now)
    return Outcome(*agree(rows, order, draws, held, window.people))


def note_absences(window: Window, now: float) -> None:
    rows = window.rows
    rows["absence"] = np.where(rows["running"], 1, window.travel.absence(rows["leave"], now))


def _list_candidates(window: Window, order: Ints, now: float) -> None:
    listed = window.rows["listed"][order]
    stalest = order[np.argsort(listed, kind="stable")[: max(np.isinf(listed).sum(), _RELISTED)]]
    for start in range(0, len(stalest), _BATCH):
        chosen = stalest[start : start + _BATCH]
        if window.metric:
            odds = window.metric.pair_odds(window.vectors, window.vectors[chosen])
        else:
            odds = np.zeros((len(window.rows), len(chosen)), np.float32)
        sampler.list_candidates(window.chains, chosen, odds)
    window.rows["listed"][stalest] = now


def _note_rush(window: Window, order: Ints, newcomers: Floats, now: float) -> None:
    """People come in waves: count the newcomers around each row's entry."""
    times, total = window.rows["enter"]["time"][order], np.append(0, np.cumsum(newcomers))
    start, end = np.maximum(times - _RUSH_SECONDS, times[0]), np.minimum(times + _RUSH_SECONDS, now)
    others = total[times.searchsorted(end, "right")] - total[times.searchsorted(start)] - newcomers
    usual = window.travel.routes["arrivals"][0].sum() * np.maximum(end - start, 0)
    rush = (np.maximum(others, 0) + _USUAL_NEWCOMERS) / (usual + _USUAL_NEWCOMERS)
    window.rows["rush"][order], window.rush = rush, rush[-1]


def _walks(rows: Rows, before: Ints, order: Ints) -> Rows:
    """The WALK to each row of `order` from each of its (order, k) predecessors."""
    start, end = rows["leave"][before], rows["enter"][order, None]
    walks = np.zeros(before.shape, WALK)
    walks["seconds"] = end["time"] - start["time"]
    walks["zone"] = np.where(
        (rows["passage"][before] > 0) & (walks["seconds"] > 0), start["zone"], -1
    )
    walks["metres"] = np.linalg.norm(end["metres"] - start["metres"], axis=2)
    return walks
