"""Exact inference in Wan and Liu's dynamic Bayesian network (their section 4).

The state is the label of the newest passage and a pointer to each person's last one. The labelled
person's pointer is about to be overwritten, so a belief is one array for each label, with an axis
for each person, of length 1 for that label.

Here and in the other methods, `emissions` is (n, people): the prior of each label times the density
of the passage's appearance. `transitions` is from `PathModel`. The result is (n, people).
"""

import numpy as np

from camweave.core.records import Floats


def numbers_held(passages: int, people: int) -> int:
    return people * sum(n ** (people - 1) for n in range(1, passages + 1))  # type: ignore[no-any-return]


def infer(emissions: Floats, transitions: Floats, backward: bool) -> Floats:
    """Each label's probability given the passages so far or, if `backward`, given all."""
    people = emissions.shape[1]
    beliefs = [[np.full((1,) * people, emission / emissions[0].sum()) for emission in emissions[0]]]
    for n in range(1, len(emissions)):
        beliefs.append(_forward(beliefs[-1], emissions[n], transitions[n, : n + 1]))
    labels = np.array([[part.sum() for part in belief] for belief in beliefs])
    future = [np.ones_like(part) for part in beliefs[-1]]
    for n in range(len(emissions) - 1, 0, -1) if backward else ():
        future = _backward(future, emissions[n], transitions[n, : n + 1])
        labels[n - 1] = [(a * b).sum() for a, b in zip(beliefs[n - 1], future, strict=True)]
    posterior: Floats = labels / labels.sum(1, keepdims=True)
    return posterior


def _forward(belief: list[Floats], emissions: Floats, transitions: Floats) -> list[Floats]:
    """Eqs. 10 and 12."""
    people, newest = range(len(belief)), len(transitions) - 1
    after = [np.zeros([1 if axis == k else newest + 1 for axis in people]) for k in people]
    for label, part in enumerate(after):
        for last, before in enumerate(belief):
            if last == label:
                reached = transitions[newest] * before
            else:
                reached = np.moveaxis(before, label, -1) @ transitions[:newest]
                reached = np.expand_dims(reached, label)
            part[_reached(len(belief), last, label, newest)] += emissions[label] * reached
    total = sum(part.sum() for part in after)
    return [part / total for part in after]


def _backward(future: list[Floats], emissions: Floats, transitions: Floats) -> list[Floats]:
    """The likelihood of later passages, one step earlier: eq. 13 without its divisions."""
    people, newest = range(len(future)), len(transitions) - 1
    before = [np.zeros([1 if axis == k else newest for axis in people]) for k in people]
    for last, part in enumerate(before):
        for label, later in enumerate(future):
            along = [-1 if axis == label else 1 for axis in people]
            step = transitions[newest] if last == label else transitions[:newest].reshape(along)
            part += emissions[label] * step * later[_reached(len(future), last, label, newest)]
    largest = max(part.max() for part in before)
    return [part / largest for part in before]


def _reached(people: int, last: int, label: int, newest: int) -> tuple[slice, ...]:
    """The states of `label` in which the passage before it, number `newest`, was `last`'s."""
    index = [slice(newest)] * people
    index[last] = slice(newest, None)
    index[label] = slice(None)
    return tuple(index)
