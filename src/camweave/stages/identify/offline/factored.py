"""Wan and Liu's two approximations (their section 5).

Both keep the label's distribution and one for each pointer. Approximation II keeps the pointers'
given the label; approximation I is the same with the label summed out after every step.
"""

from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats

_TINY = 1e-150


class _Belief(NamedTuple):
    labels: Floats  # (people,)
    pointers: Floats  # (people, people, n): for each label, each person's last passage before it


def numbers_held(passages: int, people: int) -> int:
    return (passages * people) ** 2 // 2


def infer(emissions: Floats, transitions: Floats, backward: bool, conditional: bool) -> Floats:
    """As `exact.infer`. `conditional` chooses approximation II."""
    people = emissions.shape[1]
    beliefs = [_Belief(emissions[0] / emissions[0].sum(), np.ones((people, people, 1)))]
    for n in range(1, len(emissions)):
        joint = _forward(beliefs[-1], emissions[n], transitions[n, : n + 1])
        beliefs.append(_factor(joint, conditional))
    labels, smoothed = np.array([belief.labels for belief in beliefs]), beliefs[-1]
    for n in range(len(emissions) - 1, 0, -1) if backward else ():
        joint = _backward(
            beliefs[n - 1], beliefs[n], smoothed, emissions[n], transitions[n, : n + 1]
        )
        smoothed = _factor(joint, conditional)
        labels[n - 1] = smoothed.labels
    return labels


def _factor(joint: Floats, conditional: bool) -> _Belief:
    """From (label, person, pointer) weights to a belief (eqs. 14 and 25)."""
    joint = joint / joint[:, 0].sum() + _TINY
    pointers = joint if conditional else np.broadcast_to(joint.sum(0), joint.shape)
    return _Belief(joint[:, 0].sum(1), pointers / pointers.sum(2, keepdims=True))


def _forward(belief: _Belief, emissions: Floats, transitions: Floats) -> Floats:
    """Eqs. 15 to 18, and 26 to 28."""
    own = np.arange(len(emissions))
    predicted = np.pad(belief.pointers, ((0, 0), (0, 0), (0, 1)))
    predicted[own, own] = np.arange(len(transitions)) == len(transitions) - 1
    pairs = belief.labels[:, None] * emissions * (predicted @ transitions)  # (last label, label)
    joint: Floats = np.tensordot(pairs, predicted, (0, 0))
    joint[own, own] = emissions[:, None] * transitions * np.tensordot(belief.labels, predicted, 1)
    return joint


def _backward(
    belief: _Belief, filtered: _Belief, smoothed: _Belief, emissions: Floats, transitions: Floats
) -> Floats:
    """Eqs. 19 to 24, and 29 to 32. `filtered` and `smoothed` are for the passage after."""
    own = np.arange(len(emissions))
    ratios = smoothed.pointers / filtered.pointers  # (next label, person, pointer)
    ratios[own, own] *= transitions
    sums = np.einsum("lkp,nkp->lnk", belief.pointers, ratios[..., :-1])
    sums[own, :, own] = ratios[..., -1].T  # the labelled person's pointer is overwritten
    sums = np.maximum(sums, _TINY)
    scores = np.log(sums).sum(2) + np.log(belief.labels)[:, None]
    scores += np.log(emissions) + np.log(smoothed.labels / filtered.labels)
    pairs = np.exp(scores - scores.max())  # (label, next label)
    joint: Floats = belief.pointers * np.einsum(
        "lnk,nkp->lkp", pairs[..., None] / sums, ratios[..., :-1]
    )
    joint[own, own] = belief.pointers[own, own] * pairs.sum(1)[:, None]
    return joint
