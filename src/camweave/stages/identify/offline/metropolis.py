"""Metropolis-Hastings over partitions into a fixed number of people (Wan and Liu, 7.1.5)."""

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.estimation.compiled import compiled


def infer(
    emissions: Floats, transitions: Floats, rng: np.random.Generator, runs: int, steps: int
) -> Floats:
    """The labels' frequencies in the run, of several from random starts, that got highest."""
    tables, (passages, people) = (np.log(emissions), np.log(transitions)), emissions.shape
    results = [
        _run(*tables, rng.integers(people, size=(passages,)), rng.random((steps, 5)))
        for _ in range(runs)
    ]
    frequencies: Floats = max(results, key=lambda run: run[0])[1]
    return frequencies


@compiled()
def _run(
    emissions: Floats, transitions: Floats, labels: Ints, uniforms: Floats
) -> tuple[float, Floats]:
    """Each move swaps two labels over a stretch of passages, and so is its own reverse."""
    passages, people = emissions.shape
    last, proposal, counts = np.zeros(people, np.int64), labels.copy(), np.zeros(emissions.shape)
    score = best = -np.inf
    for step in range(len(uniforms)):
        where, length, first, second, uniform = uniforms[step]
        start, one, other = int(where * passages), int(first * people), int(second * people)
        # One passage, a short stretch, or everything from there on.
        stop = start + 1 + int(max(length - 0.3, 0) * 5 * people) if length < 0.7 else passages
        last[:], proposed = 0, 0.0
        for n in range(passages):
            label = labels[n]
            if start <= n < stop and (label == one or label == other):  # noqa: SIM109 - faster
                label = one + other - label
            proposed += emissions[n, label] + transitions[n, last[label]]
            proposal[n], last[label] = label, n + 1
        if np.log(uniform) < proposed - score:
            labels, proposal, score, best = proposal, labels, proposed, max(best, proposed)
        for n in range(passages if step >= len(uniforms) // 2 else 0):
            counts[n, labels[n]] += 1
    return best, counts / (len(uniforms) - len(uniforms) // 2)
