"""Finds remembered people who are one. The sampler cannot, as it leaves final passages alone."""

from collections.abc import Iterator, Sequence

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.stages.identify.online.chains import TOTAL, add_up
from camweave.stages.identify.parameters import MergeParameters
from camweave.stages.identify.state.gallery import PersonGallery
from camweave.stages.identify.state.rows import ROW, STAY, Rows
from camweave.stages.identify.state.window import RevisionWindow


def find_merges(
    window: RevisionWindow, gallery: PersonGallery, changed: Sequence[int], p: MergeParameters
) -> Iterator[tuple[int, int]]:
    """Pairs of people, the one who came first ahead, of whom at least one has `changed`.

    Each person is in one pair at most. Both are weighed whole: their models, their final passages
    and their open ones.
    """
    people = list(window.remembered)
    if not window.scorer or len(people) < 2 or not changed:
        return
    columns = {person: column for column, person in enumerate(people)}
    lasts = window.chains.totals["last"][list(window.remembered.values())]
    asked = np.array([columns[person] for person in changed])
    gains = _appearance_gains(window, lasts, asked)
    found = []
    for person, own in zip(changed, gains, strict=True):
        near = np.flatnonzero(own > p.appearance_gate)
        rivals = near[np.argsort(-own[near])[: p.rivals]].tolist()
        pairs = [sorted((person, people[n]), key=lambda k: _came(gallery, k)) for n in rivals]
        scores = own[rivals] + [_travel_gain(window, gallery, *pair) for pair in pairs]
        if len(scores) and scores.max() > p.gate:
            found.append((scores.max(), *pairs[scores.argmax()]))
    taken: set[int] = set()
    for _, first, second in sorted(found, reverse=True):
        if not taken & {first, second}:
            taken |= {first, second}
            yield first, second


def _came(gallery: PersonGallery, person: int) -> tuple[bool, float]:
    history = gallery.histories[person]
    return history.since == -np.inf, history.stays["enter"]["time"].min(initial=np.inf)


def _appearance_gains(window: RevisionWindow, lasts: Ints, asked: Ints) -> Floats:
    """(asked, all) log odds that two chains, given by their last rows, show one person."""
    chains = window.chains
    sums, totals = chains.sums[lasts], chains.totals[lasts]
    side = sums.copy()
    side[:, -1] *= chains.common
    squares = np.einsum("ij,ij->i", side, sums)
    # There may be millions of pairs, so they stay in single precision and in place.
    own, scores = totals["precision"].astype(np.float32), totals["appearance"].astype(np.float32)
    precision = 1 + own[asked, None] + own
    gains: Floats = (2 * side[asked]) @ sums.T
    gains += squares[asked, None]
    gains += squares
    gains /= precision
    gains -= np.log(precision, out=precision)
    gains *= chains.dimensions / 2
    gains -= scores[asked, None]
    gains -= scores
    gains[np.arange(len(asked)), asked] = -np.inf
    return gains


def _travel_gain(window: RevisionWindow, gallery: PersonGallery, first: int, second: int) -> float:
    """The change in travel score; -inf unless enough is known to tell that they never clashed."""
    older, newer = gallery.histories[first], gallery.histories[second]
    if newer.since > -np.inf or older.since >= newer.stays["enter"]["time"][0]:
        return -np.inf
    one, other = (_passages(window, gallery, person) for person in (first, second))
    both = np.concatenate([one, other], dtype=ROW)
    return _travel(window, both) - _travel(window, one) - _travel(window, other)


def _passages(window: RevisionWindow, gallery: PersonGallery, person: int) -> Rows:
    """A ROW for each of a person's passages, final or open."""
    final, *others = window.chain_of(window.remembered[person])
    stays = gallery.histories[person].stays
    if not len(stays):  # the first snapshots kept only the last
        stays = window.rows[[final]]
    rows = np.zeros(len(stays), ROW)
    for name in STAY.names or ():
        rows[name] = stays[name]
    for name in "absence", "precision":
        rows[name] = window.rows[name][final]
    return np.concatenate([rows, window.rows[others]], dtype=ROW)


def _travel(window: RevisionWindow, passages: Rows) -> float:
    """The travel score of these as one chain."""
    order = np.argsort(passages["enter"]["time"], kind="stable")
    rows = np.concatenate([window.rows[:1], passages[order]], dtype=ROW)
    rows["before"][1:], rows["after"][1:] = range(len(order)), [*range(2, len(rows)), 0]
    blank, totals = np.zeros((len(rows), 1), np.float32), np.zeros(len(rows), TOTAL)
    add_up(window.chains._replace(rows=rows, vectors=blank, sums=blank, totals=totals), 1)
    return float(totals["travel"][1])
