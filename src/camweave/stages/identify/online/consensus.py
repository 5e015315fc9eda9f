"""One partition from many sampled ones."""

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.estimation.compiled import compiled
from camweave.stages.identify.online.chains import Chains, clashes, step
from camweave.stages.identify.parameters import SamplerParameters

_RANKS = 3  # the chosen person, and two alternatives


@compiled()
def consensus(
    chains: Chains, order: Ints, samples: Ints, held: Ints, p: SamplerParameters
) -> tuple[Ints, Floats]:
    """Chain the rows anew: in time order, each joins the person whom its predecessors vote for.

    `order`: the open rows by time of entry. `samples`: (k, n) each row's predecessor. `held`:
    (n,) its predecessor in the standing answer. A person is named by their first row. Gives
    (n, 3) people, the chosen one and two alternatives (0 for none), and their shares of the vote.
    """
    rows, people = chains.rows, chains.people
    ranked, shares = np.zeros((len(rows), _RANKS), np.int32), np.zeros((len(rows), _RANKS))
    last, votes = np.zeros(len(rows), np.int32), np.zeros(len(rows))
    voted = np.empty(len(samples) * p.voters + len(rows) + 1, np.int32)
    heads, count = np.empty(len(rows), np.int32), 0
    for row in range(len(rows)):
        rows[row].before = rows[row].after = 0
        if rows[row].final:
            ranked[row, 0] = last[row] = heads[count] = row
            step(chains, 0, row)
            count += 1
    for row in order:
        ranked[row, 0] = row
        options = _vote(row, samples, ranked, votes, voted, p.voters)
        if count >= people:  # with no room for a newcomer, anyone absent will do
            voted[options : options + count] = heads[:count]
            options += count
        chosen, best = row, -1.0
        if count < people:
            best = p.newcomer_discount * votes[row] + p.hysteresis * (not held[row])
        for person in voted[:options]:
            merit = votes[person] + p.hysteresis * (ranked[held[row], 0] == person)
            if person != row and merit > best and not clashes(chains, np.int64(last[person]), row):
                chosen, best = person, merit
        ranked[row, 0], shares[row, 0] = chosen, votes[chosen]
        for person in voted[:options]:
            if person != chosen and person != row:
                _rank(ranked[row], shares[row], person, votes[person])
            votes[person] = 0
        if chosen == row:
            heads[count] = row
            count += 1
        else:
            rows[row].before, rows[last[chosen]].after = last[chosen], row
        step(chains, np.int64(last[chosen]), row)
        last[chosen] = row
    return ranked, shares


@compiled()
def _vote(row: int, samples: Ints, ranked: Ints, votes: Floats, voted: Ints, voters: int) -> int:
    """Share each sample's vote among the row's predecessors; with none, it votes for itself."""
    options = 0
    for sample in samples:
        first, voter = options, sample[row] if sample[row] else row
        while voter and options - first < voters:
            voted[options] = ranked[voter, 0]
            options += 1
            voter = sample[voter]
        for person in voted[first:options]:
            votes[person] += 1 / (len(samples) * (options - first))
    return options


@compiled()
def _rank(ranked: Ints, shares: Floats, person: int, share: float) -> None:
    for rank in range(1, _RANKS):
        if share > shares[rank]:
            ranked[rank], person = person, ranked[rank]
            shares[rank], share = share, shares[rank]
