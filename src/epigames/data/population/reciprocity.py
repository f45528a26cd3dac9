"""Notices a contact matrix that is the wrong way round."""

import numpy as np
from numpy.typing import NDArray

MAX_GROUPS = 200


def reciprocity_warnings(matrix: NDArray[np.float64], sizes: NDArray[np.float64]) -> list[str]:
    """Every contact has two ends, so size × contacts should be symmetric."""

    def error(rates: NDArray[np.float64]) -> float:
        totals = sizes[:, None] * rates
        between = totals.sum() - totals.trace()
        return float(np.abs(totals - totals.T).sum() / (2 * between)) if between > 0 else 0.0

    given, transposed = error(matrix), error(matrix.T)
    if given < 0.01 or transposed > given / 2:
        return []
    return [
        f"The contact matrix looks transposed: with these sizes, {given:.0%} of contacts between groups lack their "
        f"other end, against {transposed:.0%} for the transpose. Rows must be the person making the contact. If yours "
        "are columns, switch contacts.transpose (--transpose)."
    ]
