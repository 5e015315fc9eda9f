"""One-to-one matching in which staying unmatched is allowed."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from camweave.core.records import Floats, Ints


def assign(gain: Floats) -> tuple[Ints, Ints]:
    """The rows and columns of the matching with the greatest total gain.

    A pair whose gain is not above zero, or is NaN, is never matched.
    """
    worthwhile = np.fmax(gain, 0.0)
    rows, columns = linear_sum_assignment(worthwhile, maximize=True)
    kept = worthwhile[rows, columns] > 0
    return rows[kept], columns[kept]
