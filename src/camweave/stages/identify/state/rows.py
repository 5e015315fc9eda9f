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

WALK = np.dtype([("zone", "i4"), ("seconds", "f4"), ("metres", "f4")])
"""How someone came to a passage: from which zone (-1 for a newcomer), how long and how far."""

ROW = np.dtype(
    [
        ("passage", "i8"),  # 0 in a free row
        ("person", "i8"),
        ("confidence", "f8"),
        ("enter", END),
        ("leave", END),
        ("running", "?"),
        ("settled", "?"),
        ("final", "?"),  # a person's last final passage, standing for all that went before
        ("before", "i4"),  # the rows of the same person's neighbouring passages; 0 for none
        ("after", "i4"),
        ("absence", "f8"),  # the probability that the person has not shown up since
        ("birth_factor", "f8"),  # the birth rate around its entry, over the usual rate
        ("outlier", "i4"),  # 1 while its embedding is taken for one: picks from the next three
        ("scale", "f4", 2),  # of the row's vector, in its person's information vector
        ("precision", "f4", 2),  # that it adds to its person's appearance
        ("offset", "f4", 2),  # the part of the log odds that no other row affects
        ("reported", "f8"),  # when the passage last was
        ("embedding_count", "f8"),  # in a final row: how many the person's model should hold
        ("walks", WALK, WALK_SAMPLES),
        ("listed", "f8"),  # when the candidates were chosen; -inf until then
        ("candidates", "i4", CANDIDATES),  # rows that may come before this one
    ],
    align=True,
)
"""A passage whose person is open to revision, or a remembered person. Row 0 stands for none."""

TRIP = np.dtype([(name, ROW[name]) for name in ("enter", "leave", "running", "walks")])
"""What the travel model learns from: a passage, and posterior samples of how it was reached."""

ROUTE = np.dtype(
    [
        ("share", "f4", ORDERS),  # for each number of missed cameras
        ("log_mean", "f4", ORDERS),  # mean of log seconds
        ("log_spread", "f4", ORDERS),  # standard deviation of log seconds
        ("stray", "f4"),  # share who come by no known route
        ("resumed", "f4"),  # share whose track only broke, within one place
        ("birth_rate", "f4"),  # newcomers a second at the destination
    ]
)
"""What becomes of those who leave one zone and are next seen in another."""
