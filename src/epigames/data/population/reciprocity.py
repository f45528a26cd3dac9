"""Notices a contact matrix that is the wrong way round."""

import numpy as np

from epigames.arrays import Array

MAX_GROUPS = 200
NEGLIGIBLE = 0.01  # the part of the contacts that may lack their other end, without a word


def reciprocity_warnings(matrix: Array, sizes: Array) -> list[str]:
    """A warning if the matrix fits these sizes far better when it is transposed.

    Every contact has two ends, so size × contacts should be symmetric.
    """

    def error(rates: Array) -> float:
        """The part of the contacts between groups that lack their other end."""
        totals = sizes[:, None] * rates
        between = totals.sum() - totals.trace()
        return float(np.abs(totals - totals.T).sum() / (2 * between)) if between > 0 else 0.0

    given = error(matrix)
    transposed = error(matrix.T)
    if given < NEGLIGIBLE or transposed > given / 2:
        return []
    return [
        f"The contact matrix looks transposed: with these sizes, {given:.0%} of contacts between groups lack their "
        f"other end, against {transposed:.0%} for the transpose. Rows must be the person making the contact. If yours "
        "are columns, switch contacts.transpose (--transpose)."
    ]
