"""The tables that the identifier's parts share, laid out for its compiled loops."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Rows: TypeAlias = "NDArray[Any]"
Arrays: TypeAlias = "dict[str, NDArray[Any]]"
"""Named arrays: the form in which state is saved."""

CANDIDATES = 20  # predecessors that the sampler may propose for a passage
ORDERS = 4  # a route passes 0 to 3 cameras unseen
WALK_SAMPLES = 4

END = np.dtype(
    [
        ("time", "f8"),
        ("camera", "i4"),
        ("zone", "i4"),
        ("pixel", "f4", 2),  # NaN where unknown
        ("metres", "f4", 2),  # on the floor; without calibration, the pixel at a nominal scale
    ],
    align=True,
)
"""Where and when a passage begins or ends."""

WALK = np.dtype(
    [
        ("zone", "i4"),  # where the origin was left; -1 for a newcomer
        ("seconds", "f4"),  # since then; negative in an overlap
        ("metres", "f4"),
        ("entered_zone", "i4"),  # where the origin was entered
        ("entered_seconds", "f4"),  # since then
    ]
)
"""How someone came to a passage from the one before, its origin."""

ROW = np.dtype(
    [
        ("passage", "i8"),  # 0 in a free row
        ("person", "i8"),
        ("confidence", "f8"),
        ("enter", END),
        ("leave", END),
        ("running", "?"),
        ("settled", "?"),
        ("final", "?"),  # the last to end of a person's final passages, standing for them all
        ("before", "i4"),  # the same person's neighbouring rows, by entry; 0 for none
        ("after", "i4"),
        ("absence", "f8"),  # the probability that the person has not shown up since
        ("birth_factor", "f8"),  # the birth rate around its entry, over the usual rate
        ("outlier", "i4"),  # 1 while its embedding is taken for one: picks from the next three
        ("scale", "f4", 2),  # of the row's vector, in its person's information vector
        ("precision", "f4", 2),  # that it adds to its person's appearance
        ("offset", "f4", 2),  # the part of the log odds that no other row affects
        ("reported", "f8"),  # when the passage last was
        ("embedding_count", "f8"),  # in a final row: how many its learned model holds, if any
        ("walks", WALK, WALK_SAMPLES),
        ("listed", "f8"),  # when the candidates were chosen; -inf until then
        ("candidates", "i4", CANDIDATES),  # rows that may come before this one
    ],
    align=True,
)
"""A passage whose person is open to revision, or a remembered person. Row 0 stands for none."""

TRIP = np.dtype([(name, ROW[name]) for name in ("enter", "leave", "running", "walks")])
"""What the travel model learns from: a passage, and posterior samples of how it was reached."""

STAY = np.dtype(
    [(name, ROW[name]) for name in ("passage", "confidence", "enter", "leave", "birth_factor")]
)
"""What is kept of a final passage."""

ROUTE = np.dtype(
    [
        ("share", "f4", ORDERS),  # for each number of missed cameras
        ("log_mean", "f4", ORDERS),  # mean of log seconds
        ("log_spread", "f4", ORDERS),  # standard deviation of log seconds
        ("stray", "f4"),  # share who come by no known route
        ("resumed", "f4"),  # share whose track only broke, within one place
        ("handover", "f4"),  # share who enter about when they leave, as the views meet or overlap
        ("handover_mean", "f4"),  # of that gap, in seconds
        ("handover_spread", "f4"),
        ("alongside", "f4"),  # share of those who enter the first that enter the second soon too
        ("birth_rate", "f4"),  # newcomers a second at the destination
        ("stated", "?"),  # whether the site file says that the views meet or overlap
        ("exclusive", "?"),  # whether nobody can be in both zones' places at once
    ],
    align=True,
)
"""What becomes of those who leave one zone and are next seen in another."""
