"""The tables that the identifier's parts share, laid out for its compiled loops."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Rows: TypeAlias = "NDArray[Any]"
Arrays: TypeAlias = "dict[str, NDArray[Any]]"
"""Named arrays: the form in which state is saved."""

CANDIDATES = 20
ORDERS = 4  # a route passes 0 to 3 cameras unseen
DRAWS = 4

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
        ("rush", "f8"),  # the rate of newcomers around its entry, over the usual rate
        ("poor", "i4"),  # 1 while the look is taken to say little: picks from the next three
        ("scale", "f4", 2),  # of the row's vector, in its person's sum
        ("weight", "f4", 2),  # the precision that it adds to its person's appearance
        ("offset", "f4", 2),  # the part of the log odds that no other row affects
        ("heard", "f8"),  # when the passage was last reported
        ("looks", "f8"),  # in a final row: how many the person's model should hold
        ("walks", WALK, DRAWS),
        ("listed", "f8"),  # when the candidates were chosen; -inf until then
        ("candidates", "i4", CANDIDATES),  # rows that may come before this one
    ],
    align=True,
)
"""A passage whose person is open to revision, or a remembered person. Row 0 stands for none."""

TRIP = np.dtype([(name, ROW[name]) for name in ("enter", "leave", "running", "walks")])
"""What the travel model learns from: a passage, and posterior draws of how it was reached."""

ROUTE = np.dtype(
    [
        ("share", "f4", ORDERS),  # for each number of missed cameras
        ("centre", "f4", ORDERS),  # mean log seconds
        ("spread", "f4", ORDERS),  # standard deviation of log seconds
        ("stray", "f4"),  # share who come by no known route
        ("back", "f4"),  # share whose track only broke, within one place
        ("arrivals", "f4"),  # newcomers a second at the destination
    ]
)
"""What becomes of those who leave one zone and are next seen in another."""
