"""From mixtures to people: who is seen in which box, and how many there are."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from camweave.core.records import Bools, Floats, Ints
from camweave.estimation.assignment import assign
from camweave.estimation.boxes import areas, intersections
from camweave.stages.unmix.bags import PIXELS, Batch
from camweave.stages.unmix.inference import learn, learn_owned, unmix
from camweave.stages.unmix.model import Counts
from camweave.stages.unmix.words import COLOURS, divergences

ALIKE = 0.13
"""The divergence below which two appearances may be one person's."""
_ITERATIONS = 60
_ROUNDS_BEFORE_MERGING, _ROUNDS = 3, 10
_LEAST_PIXELS = 0.02 * PIXELS
_LEAST_FRAMES = 3
_CLEAR_SHARE = 0.35  # of a box's pixels: enough to be seen in a box that is someone else's too
_TOUCHING = 0.3  # of the smaller box
# Two halves of one person are seen apart at most this often, relative to two strangers.
_APART = 0.45
_SELDOM = 0.1  # of someone's frames
_BLEND = 0.08  # the divergence below which an appearance is only its company's colours


@dataclass(frozen=True, eq=False)
class People:
    """Who was found in a batch."""

    counts: Counts
    rows: Ints  # (frames, people) the box in which each is seen; -1 for none
    owns: Bools  # (frames, people) false where that box is rather someone else's


def find_people(batch: Batch, most: int, rng: np.random.Generator) -> People:
    """Learn `most` appearances, then prune and merge them until each is one person's.

    Left alone, spare appearances live on as parts (a kind of jeans, shadows) or as one side of
    somebody. Learning each afresh from the boxes that it owns makes it a whole person or nothing.
    """
    people = _sight(batch, learn(batch.model, most, _ITERATIONS, rng))
    least = min(_LEAST_FRAMES, (len(batch.rows) + 1) // 2)
    for done in range(_ROUNDS):
        owned = np.where(people.owns, people.rows, -1)
        owned = owned[:, people.owns.sum(0) >= least]
        if not owned.size:
            return People(people.counts.keep(np.arange(0)), owned, owned >= 0)
        appearances = learn_owned(batch.model, owned).words
        if done >= _ROUNDS_BEFORE_MERGING:
            appearances = _fewer(batch, appearances, owned)
        people = _sight(batch, unmix(batch.model, appearances))
    return people


def _sight(batch: Batch, counts: Counts) -> People:
    rows = np.full((len(batch.rows), len(counts.words)), -1)
    owns = np.zeros(rows.shape, bool)
    shares = counts.pixels / (counts.pixels.sum(1, keepdims=True) + 1e-9)
    clear = np.where((shares > _CLEAR_SHARE) & (counts.pixels > _LEAST_PIXELS), counts.pixels, 0)
    for frame, boxes in enumerate(batch.rows):
        if not len(boxes):
            continue
        rows[frame] = np.where(clear[boxes].any(0), boxes[clear[boxes].argmax(0)], -1)
        taken, owners = assign(counts.pixels[boxes] - _LEAST_PIXELS)
        # A faint share of a spare box on somebody else is no sighting.
        real = (rows[frame, owners] >= 0) | ~_touching(batch, boxes[taken]).any(1)
        rows[frame, owners[real]] = boxes[taken[real]]
        owns[frame, owners[real]] = True
    return People(counts, rows, owns)


def _touching(batch: Batch, rows: Ints) -> Bools:
    """Which of these boxes overlap much of each other; none counts as touching itself."""
    boxes = batch.model.bags.boxes[rows]
    covered = intersections(boxes, boxes) > _TOUCHING * areas(boxes)
    np.fill_diagonal(covered, False)
    touching: Bools = covered | covered.T
    return touching


def _fewer(batch: Batch, appearances: Floats, owned: Ints) -> Floats:
    """Without the appearances that are only groups of others, and with halves joined.

    A group has the colours of its company: people seen more often, who are often near it and
    seldom apart from it. For something rare and hardly ever alone, either sign will do.
    """
    seen = (owned >= 0).sum(0)
    apart, touching = np.zeros((2, len(seen), len(seen)))
    alone = np.zeros(len(seen))
    for rows in owned:
        here = np.flatnonzero(rows >= 0)
        touches = _touching(batch, rows[here])
        touching[np.ix_(here, here)] += touches
        apart[np.ix_(here, here)] += ~touches
        alone[here] += ~touches.any(1)
    exclusive = apart < _APART * np.outer(seen, seen) / len(owned)
    near, crowded = touching > _SELDOM * seen[:, None], alone < 2 * _SELDOM * seen
    company = near & exclusive & (seen > seen[:, None])
    company |= (near | exclusive) & (seen > 2 * seen[:, None]) & crowded[:, None]
    palettes = batch.in_all_words(appearances).reshape(len(seen), -1, COLOURS).sum(1)
    kept = np.array([not _is_blend(palettes[k], palettes[company[k]]) for k in range(len(seen))])
    return _joined(appearances[kept], exclusive[np.ix_(kept, kept)])


def _is_blend(palette: Floats, others: Floats) -> bool:
    if not len(others):
        return False
    scale = 1 / np.sqrt(palette + others.mean(0) + 1)  # counts vary as their square root
    blend = nnls((others * scale).T, palette * scale)[0] @ others
    return bool(blend.any() and divergences(palette[None], blend[None])[0, 0] < _BLEND)


def _joined(appearances: Floats, exclusive: Bools) -> Floats:
    """Join pairs that look alike and are seldom in two places at once, the most alike first."""
    distances = divergences(appearances, appearances)
    pairs = np.argwhere(np.triu((distances < ALIKE) & exclusive, 1))
    joined, free = [], set(range(len(appearances)))
    for a, b in sorted(pairs.tolist(), key=lambda pair: distances[pair[0], pair[1]]):
        if {a, b} <= free:
            free -= {a, b}
            joined.append(appearances[a] + appearances[b])
    return np.array([*joined, *appearances[sorted(free)]])
