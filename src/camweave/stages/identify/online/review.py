"""One review of the window: sample the partitions of its open passages, and agree on one."""

from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.stages.identify.online.candidates import list_candidates
from camweave.stages.identify.online.consensus import consensus
from camweave.stages.identify.online.sampler import sample
from camweave.stages.identify.parameters import (
    GapParameters,
    IdentifyParameters,
    SamplerParameters,
    TravelParameters,
)
from camweave.stages.identify.state.rows import WALK, WALK_SAMPLES, Rows
from camweave.stages.identify.state.window import RevisionWindow

_LARGEST_EXPONENT = 80.0  # within single precision
_BATCH = 256  # rows scored against all others at once, which bounds the memory


class Partition(NamedTuple):
    """By row: the first row of its person and of each alternative (0 for none), and shares."""

    heads: Ints  # (n, ranks)
    shares: Floats  # (n, ranks)


def review(
    window: RevisionWindow,
    now: float,
    effort: int,
    rng: np.random.Generator,
    parameters: IdentifyParameters,
) -> Partition:
    """Rechain the open rows, of which there is at least one. `effort` is sweeps times rows."""
    rows, order, p = window.rows, window.open_rows(), parameters.sampler
    window.update_absences(now)
    _list_candidates(window, order, now, p)
    held = rows["before"].copy()
    sweeps = int(np.clip(effort // len(order), p.fewest_sweeps, p.most_sweeps))
    uniforms = rng.random((sweeps, len(order) * p.steps_per_passage, 2))
    samples, origins = sample(window.chains, order, uniforms, int(sweeps * p.burn_in_share), p)
    thinned = origins[np.linspace(0, len(samples) - 1, WALK_SAMPLES).astype(int)][:, order].T
    rows["walks"][order] = _walks(rows, thinned, order, parameters.gaps)
    _update_birth_factors(window, order, (samples[:, order] == 0).mean(0), now, parameters.travel)
    heads, shares = consensus(window.chains, order, samples, held, p)
    return Partition(heads, shares * (1 - p.model_error))


def _list_candidates(window: RevisionWindow, order: Ints, now: float, p: SamplerParameters) -> None:
    listed = window.rows["listed"][order]
    stalest = order[np.argsort(listed, kind="stable")[: max(np.isinf(listed).sum(), p.relisted)]]
    for start in range(0, len(stalest), _BATCH):
        chosen = stalest[start : start + _BATCH]
        if window.scorer:
            odds = window.scorer.pair_log_odds(window.vectors, window.vectors[chosen])
            np.exp(np.minimum(odds, _LARGEST_EXPONENT, out=odds), out=odds)
        else:
            odds = np.ones((len(window.rows), len(chosen)), np.float32)
        list_candidates(window.chains, chosen, odds, p)
    window.rows["listed"][stalest] = now


def _update_birth_factors(
    window: RevisionWindow, order: Ints, births: Floats, now: float, p: TravelParameters
) -> None:
    """People come in waves: count the newcomers around each row's entry."""
    times, total = window.rows["enter"]["time"][order], np.append(0, np.cumsum(births))
    start = np.maximum(times - p.birth_window_seconds, times[0])
    end = np.minimum(times + p.birth_window_seconds, now)
    others = total[times.searchsorted(end, "right")] - total[times.searchsorted(start)] - births
    usual = window.travel.routes["birth_rate"][0].sum() * np.maximum(end - start, 0)
    factors = (np.maximum(others, 0) + p.birth_strength) / (usual + p.birth_strength)
    window.rows["birth_factor"][order], window.birth_factor = factors, factors[-1]


def _walks(rows: Rows, origins: Ints, order: Ints, gaps: GapParameters) -> Rows:
    """The WALK to each row of `order` from each of its (order, k) origins."""
    start, entered, end = rows["leave"][origins], rows["enter"][origins], rows["enter"][order, None]
    walks, seconds = np.zeros(origins.shape, WALK), end["time"] - start["time"]
    soon = np.minimum(seconds, 0) - gaps.running_seconds
    walks["seconds"] = np.where(rows["running"][origins], soon, seconds)
    walks["zone"] = np.where(origins > 0, start["zone"], -1)
    walks["metres"] = np.linalg.norm(end["metres"] - start["metres"], axis=2)
    walks["entered_zone"] = entered["zone"]
    walks["entered_seconds"] = np.maximum(end["time"] - entered["time"], 0)
    return walks
