"""Model selection: which topics are people, and who is seen in which box."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from camweave.core.records import Bools, Floats, Ints
from camweave.estimation.assignment import assign
from camweave.estimation.boxes import overlaps
from camweave.stages.unmix.lda.inference import learn, learn_owned, unmix
from camweave.stages.unmix.lda.model import DirichletCounts
from camweave.stages.unmix.parameters import SelectionParameters
from camweave.stages.unmix.pixels.encoding import EncodedBatch
from camweave.stages.unmix.pixels.words import COLOURS, divergences


@dataclass(frozen=True, eq=False)
class BoxAssignment:
    """Who was found in a batch, and where."""

    appearances: Floats  # (people, WORDS) counts
    rows: Ints  # (frames, people) the box in which each is seen; -1 for none
    owns: Bools  # (frames, people) false where that box is rather someone else's

    def take(self, people: Bools) -> "BoxAssignment":
        return BoxAssignment(self.appearances[people], self.rows[:, people], self.owns[:, people])


def find_people(
    batch: EncodedBatch, most: int, rng: np.random.Generator, p: SelectionParameters
) -> BoxAssignment:
    """Learn `most` topics, then prune and merge them until each is one person's appearance.

    Left alone, spare topics live on as parts (a kind of jeans, shadows) or as one side of
    somebody. Learning each afresh from the boxes that it owns makes it a whole person or nothing.
    """
    found = _assign_boxes(batch, learn(batch.model, most, rng), p)
    for done in range(p.rounds):
        if not len(found.appearances):
            break
        owned = np.where(found.owns, found.rows, -1)
        appearances = learn_owned(batch.model, owned)
        if done >= p.rounds_before_merging:
            appearances = _fewer(batch, appearances, owned, p)
        anywhere = np.ones(len(appearances))
        found = _assign_boxes(batch, unmix(batch.model, appearances, anywhere), p)
    return found


def _assign_boxes(
    batch: EncodedBatch, counts: DirichletCounts, p: SelectionParameters
) -> BoxAssignment:
    """Give each frame's boxes to the topics by their shares, and drop those that own too few."""
    rows = np.full((len(batch.rows), len(counts.words)), -1)
    owns = np.zeros(rows.shape, bool)
    least = p.least_share * batch.model.parameters.box_pixels
    shares = counts.pixels / (counts.pixels.sum(1, keepdims=True) + 1e-9)
    clear = np.where((shares > p.shared_box_share) & (counts.pixels > least), counts.pixels, 0)
    for frame, boxes in enumerate(batch.rows):
        if not len(boxes):
            continue
        rows[frame] = np.where(clear[boxes].any(0), boxes[clear[boxes].argmax(0)], -1)
        taken, owners = assign(counts.pixels[boxes] - least)
        # A faint share of a spare box on somebody else does not show a person.
        alone = (overlaps(batch.boxes[boxes[taken]]) <= p.touching_overlap).all(1)
        real = (rows[frame, owners] >= 0) | alone
        rows[frame, owners[real]] = boxes[taken[real]]
        owns[frame, owners[real]] = True
    kept = owns.sum(0) >= min(p.least_frames, (len(rows) + 1) // 2)
    return BoxAssignment(batch.in_all_words(counts.words), rows, owns).take(kept)


def _fewer(batch: EncodedBatch, appearances: Floats, owned: Ints, p: SelectionParameters) -> Floats:
    """Without the topics that are only groups of others, and with one person's topics merged.

    A group is hardly ever alone, and has the colours of its members: people seen far more often,
    who are often near it or seldom apart from it.
    """
    seen = (owned >= 0).sum(0)
    apart, touching = np.zeros((2, len(seen), len(seen)))
    alone = np.zeros(len(seen))
    for rows in owned:
        here = np.flatnonzero(rows >= 0)
        touches = overlaps(batch.boxes[rows[here]]) > p.touching_overlap
        touching[np.ix_(here, here)] += touches
        apart[np.ix_(here, here)] += ~touches
        alone[here] += ~touches.any(1)
    exclusive = apart < p.exclusive_ratio * np.outer(seen, seen) / len(owned)
    near, crowded = touching > p.member_near * seen[:, None], alone < p.group_alone * seen
    members = (near | exclusive) & (seen > p.member_ratio * seen[:, None]) & crowded[:, None]
    colours = batch.in_all_words(appearances).reshape(len(seen), -1, COLOURS).sum(1)
    kept = np.array([not _is_blend(colours[k], colours[members[k]], p) for k in range(len(seen))])
    return _merged(appearances[kept], exclusive[np.ix_(kept, kept)], p)


def _is_blend(histogram: Floats, others: Floats, p: SelectionParameters) -> bool:
    if not len(others):
        return False
    scale = 1 / np.sqrt(histogram + others.mean(0) + 1)  # counts vary as their square root
    blend = nnls((others * scale).T, histogram * scale)[0] @ others
    return bool(blend.any() and divergences(histogram[None], blend[None]) < p.blend_divergence)


def _merged(appearances: Floats, exclusive: Bools, p: SelectionParameters) -> Floats:
    """Merge pairs that look alike and are seldom in two places at once, the most alike first."""
    distances = divergences(appearances, appearances)
    pairs = np.argwhere(np.triu((distances < p.same_divergence) & exclusive, 1))
    merged, free = [], set(range(len(appearances)))
    for a, b in sorted(pairs.tolist(), key=lambda pair: distances[pair[0], pair[1]]):
        if {a, b} <= free:
            free -= {a, b}
            merged.append(appearances[a] + appearances[b])
    return np.array([*merged, *appearances[sorted(free)]])
