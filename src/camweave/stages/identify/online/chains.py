"""The posterior over partitions of passages into people.

A person is a chain of rows in order of entry. Each row is reached from its origin: of the rows
before it, the one that lasts longest. Against the hypothesis that everyone is a newcomer,

    log odds = sum over rows of the log `link_odds` from their origin
             + sum over chains of the log `absence` since their end, and their appearance score.

The appearance score has the person's true appearance integrated out (see `appearance`). It needs
only the chain's information vector and precision, so running sums along it make a change cost O(d).
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from camweave.core.records import Floats
from camweave.stages.identify.parameters import GapParameters
from camweave.stages.identify.state.rows import Rows
from camweave.stages.identify.travel.densities import inlined, lean, link_odds, still_there

TOTAL = np.dtype(
    [
        ("first", "i8"),  # the rows at the chain's two ends
        ("last", "i8"),
        ("precision", "f8"),  # summed along the chain up to this row
        ("appearance", "f8"),  # the chain's two scores
        ("travel", "f8"),
        ("origin", "i8"),
        ("link", "f8"),  # the log odds from there; -inf if the row cannot be in this chain
        ("links", "f8"),  # summed along the chain up to this row
        ("longest", "i8"),  # the next row's origin
        # In the chain that was last walked, which may be only a proposed one:
        ("walked_before", "i8"),
        ("walked_longest", "i8"),
    ]
)
"""What `add_up` keeps for each row."""

Row: TypeAlias = "int | np.integer[Any]"
"""The number of a row, as an integer of any width."""

# The four rows of a cut through a chain: before its middle, its first and last, and after it.
BEFORE, FIRST, END, AFTER = range(4)


class Chains(NamedTuple):
    """What the sampler works on. Rows that stand for remembered people only ever begin a chain."""

    rows: Rows  # (n,) ROW
    vectors: Floats  # (n, d + 1) float32
    sums: Floats  # the same, scaled and summed along the chain up to each row
    totals: Rows  # (n,) TOTAL
    busy: Floats  # (n, cameras) until when a remembered person cannot have been in each
    routes: Rows  # (zones, zones) ROUTE
    gaps: GapParameters
    dimensions: float  # that the appearance effectively has
    common: float  # the weight of a vector's last coordinate
    people: int  # the head count; above any possible count where it is unknown


@inlined
def precedes(rows: Rows, early: Row, late: Row) -> bool:
    """Whether two rows are in order, as they are if either is none."""
    first, second = rows[early], rows[late]
    if not early or not late or (first.final and not second.final):
        return True
    if first.enter.time == second.enter.time:
        return bool(first.passage < second.passage and not second.final)
    return bool(first.enter.time < second.enter.time and not second.final)


@inlined
def clashes(chains: Chains, before: Row, row: Row) -> bool:
    """Whether a row that is walked to after `before` puts its person where they cannot be."""
    rows, totals, late = chains.rows, chains.totals, chains.rows[row]
    while before and still_there(rows[totals[before].walked_longest], late):
        early = rows[before]
        if early.final:
            return bool(chains.busy[before, late.enter.camera] >= late.enter.time)
        if still_there(early, late) and chains.routes[early.enter.zone, late.enter.zone].exclusive:
            return True
        before = totals[before].walked_before
    return False


@inlined
def step(chains: Chains, before: Row, row: Row) -> None:
    """Walk on from one row to the next."""
    totals, origin = chains.totals, chains.totals[before].walked_longest
    early, late = chains.rows[origin], chains.rows[row]
    outlasts = late.running or (not early.running and late.leave.time >= early.leave.time)
    totals[row].walked_before = before
    totals[row].walked_longest = row if outlasts or not origin else origin


@inlined
def _log_link(chains: Chains, origin: Row, row: Row) -> float:
    if not origin:
        return 0.0
    return math.log(link_odds(chains.routes, chains.gaps, chains.rows[origin], chains.rows[row]))


@inlined
def _walk_to(chains: Chains, before: Row, row: Row) -> float:
    """Take a step in a proposed chain, and give its log odds."""
    if clashes(chains, before, row):
        return -math.inf
    origin, total = chains.totals[before].walked_longest, chains.totals[row]
    step(chains, before, row)
    known = origin == total.origin and total.link > -math.inf
    return float(total.link if known else _log_link(chains, origin, row))


@inlined
def _log_absence(chains: Chains, last: Row) -> float:
    return math.log(chains.rows[chains.totals[last].walked_longest].absence) if last else 0.0


@inlined
def spliced_travel(chains: Chains, host: Any, piece: Any) -> float:
    """The travel score of the chain that one cut would make with the middle of another.

    Only the part that changes is walked.
    """
    rows, totals = chains.rows, chains.totals
    before: Row = np.int64(host[BEFORE])
    row, back, score = piece[FIRST] if piece[FIRST] else host[AFTER], before, totals[before].links
    while back:
        total = totals[back]
        total.walked_before, total.walked_longest = rows[back].before, total.longest
        back = total.walked_before if still_there(rows[total.longest], rows[row]) and row else 0
    is_tail = not piece[FIRST] or not (piece[AFTER] or host[AFTER])
    while row and score > -math.inf:
        total, origin = totals[row], totals[before].walked_longest
        if is_tail and origin == total.origin and not still_there(rows[origin], rows[row]):
            return float(score + total.travel - total.links + total.link)
        score += _walk_to(chains, before, row)
        before, row = row, host[AFTER] if row == piece[END] else np.int64(rows[row].after)
        is_tail |= before == piece[END]
    return float(score + _log_absence(chains, before) if score > -math.inf else score)


@inlined
def _appearance(chains: Chains, square: Any, last: Any, precision: float) -> float:
    """`square` sums over all coordinates of the information vector but the `last`."""
    square += chains.common * last**2
    return float(0.5 * chains.dimensions * (square / (1 + precision) - math.log(1 + precision)))


@inlined
def gain_of_adding(chains: Chains, last: Row, row: Row, scale: float, precision: float) -> float:
    """The change in a chain's appearance score when a row's vector is added to it."""
    sums, vectors, factor, total = (
        chains.sums,
        chains.vectors,
        np.float32(scale),
        chains.totals[last],
    )
    square, size = np.float32(0), sums.shape[1] - 1
    for k in range(size):
        square += (sums[last, k] + factor * vectors[row, k]) ** 2
    extra = sums[last, size] + factor * vectors[row, size]
    return float(_appearance(chains, square, extra, total.precision + precision) - total.appearance)


@inlined
def gain_of_exchange(chains: Chains, a: Any, b: Any) -> float:
    """The change in appearance score when the middles of two cuts change places."""
    sums, totals, size = chains.sums, chains.totals, chains.sums.shape[1] - 1
    end_a, end_b = totals[max(a)].last, totals[max(b)].last
    to_a, to_b = a[END] if a[END] else a[BEFORE], b[END] if b[END] else b[BEFORE]
    square_a = square_b = np.float32(0)
    for k in range(size):
        moved = sums[to_a, k] - sums[a[BEFORE], k] - sums[to_b, k] + sums[b[BEFORE], k]
        square_a += (sums[end_a, k] - moved) ** 2
        square_b += (sums[end_b, k] + moved) ** 2
    moved = sums[to_a, size] - sums[a[BEFORE], size] - sums[to_b, size] + sums[b[BEFORE], size]
    precision = totals[to_a].precision - totals[a[BEFORE]].precision
    precision -= totals[to_b].precision - totals[b[BEFORE]].precision
    one, other = totals[end_a], totals[end_b]
    gain = _appearance(chains, square_a, sums[end_a, size] - moved, one.precision - precision)
    gain += _appearance(chains, square_b, sums[end_b, size] + moved, other.precision + precision)
    return float(gain - one.appearance - other.appearance)


@lean
def add_up(chains: Chains, member: Row) -> int:
    """Bring one chain's totals up to date. Gives its first row that cannot be there, or 0."""
    rows, vectors, sums, totals = chains.rows, chains.vectors, chains.sums, chains.totals
    first = np.int64(member)
    while rows[first].before:
        first = np.int64(rows[first].before)
    row, last, misfit, travel = first, np.int64(0), np.int64(0), 0.0
    while row:
        entry, total = rows[row], totals[row]
        scale = entry.scale[entry.outlier]
        for k in range(sums.shape[1]):
            sums[row, k] = sums[last, k] + scale * vectors[row, k]
        total.precision = totals[last].precision + entry.precision[entry.outlier]
        total.origin = totals[last].walked_longest
        total.link = (
            -math.inf if clashes(chains, last, row) else _log_link(chains, total.origin, row)
        )
        misfit = row if not misfit and total.link == -math.inf else misfit
        travel += total.link
        step(chains, last, row)
        total.links, total.longest = travel, total.walked_longest
        row, last = np.int64(entry.after), row
    if not last:
        return 0
    square, size = np.float32(0), sums.shape[1] - 1
    for k in range(size):
        square += sums[last, k] * sums[last, k]
    appearance = _appearance(chains, square, sums[last, size], totals[last].precision)
    travel += _log_absence(chains, last)
    row = last
    while row:
        total = totals[row]
        total.first, total.last, total.appearance, total.travel = first, last, appearance, travel
        row = rows[row].before
    return int(misfit)


@lean
def add_up_all(chains: Chains) -> int:
    """Do so for every chain, and count them."""
    people = 0
    for row in range(1, len(chains.rows)):
        if chains.rows[row].passage and not chains.rows[row].before:
            people += 1
            add_up(chains, row)
    return people


@inlined
def slot(rows: Rows, member: Row, row: Row) -> Any:
    """The empty cut through a member's chain at which a row of another would go."""
    before, after = np.int64(member), np.int64(rows[member].after)
    while not precedes(rows, before, row):
        before, after = np.int64(rows[before].before), before
    while not precedes(rows, row, after):
        before, after = after, np.int64(rows[after].after)
    return before, 0, 0, after


@inlined
def member_of(host: Any, piece: Any) -> Any:
    """A row of the chain that one cut makes with another's middle; 0 if it is empty."""
    return max(host[BEFORE], host[AFTER], piece[FIRST])


@inlined
def _splice(rows: Rows, host: Any, piece: Any) -> None:
    rows[host[BEFORE]].after = piece[FIRST] if piece[FIRST] else host[AFTER]
    rows[host[AFTER]].before = piece[END] if piece[FIRST] else host[BEFORE]
    rows[piece[FIRST]].before, rows[piece[END]].after = host[BEFORE], host[AFTER]
    rows[0].before = rows[0].after = 0


@lean
def exchange(chains: Chains, a: Any, b: Any) -> None:
    """Let the middles of two cuts change places."""
    _splice(chains.rows, a, b)
    _splice(chains.rows, b, a)
    add_up(chains, member_of(a, b))
    add_up(chains, member_of(b, a))


@lean
def move(chains: Chains, row: Row, member: Row) -> int:
    """Take a row out of its chain, and put it in order into a member's, if that is not 0.

    Gives the first row there that cannot be, or 0.
    """
    rows, none = chains.rows, (0, 0, 0, 0)
    cut = np.int64(rows[row].before), row, row, np.int64(rows[row].after)
    _splice(rows, cut, none)
    _splice(rows, slot(rows, member, row) if member else none, cut)
    add_up(chains, member_of(cut, none))
    return add_up(chains, row)
