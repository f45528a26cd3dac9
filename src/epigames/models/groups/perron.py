"""The spectral radius of diag(f)·Θ, which is R0 times the rate of leaving infection."""

import numpy as np
from scipy.linalg.lapack import dgeev

from epigames.arrays import Array

WORTH_SQUARING = 25  # groups


def _by_squaring(matrix: Array) -> tuple[float, Array, Array] | None:
    """The radius with its left and right vectors, from a high power of the matrix. None if that does not settle.

    For any positive x, the radius lies between the least and the greatest (Mx)_i/x_i.
    """
    if len(matrix) < WORTH_SQUARING:
        return None
    power = matrix
    with np.errstate(all="ignore"):
        for _ in range(16):
            power = power @ power
            power /= power.max()
            left, right = power.sum(axis=0) @ power, power @ power.sum(axis=1)
            ratios = np.concatenate([left @ matrix / left, matrix @ right / right])
            if np.ptp(ratios) < 1e-14 * ratios.max():
                return float(left @ matrix @ right / (left @ right)), left / left.max(), right / right.max()
    return None


def spectral_radius(f: Array, contacts: Array) -> float:
    found = _by_squaring(matrix := f[:, None] * contacts)
    return found[0] if found else float(np.abs(np.linalg.eigvals(matrix)).max())


def radius_and_slope(f: Array, contacts: Array) -> tuple[float, Array]:
    """With its gradient in f, from the two Perron vectors."""
    if not (found := _by_squaring(matrix := f[:, None] * contacts)):
        values, _, lefts, rights, _ = dgeev(matrix)  # SciPy's `eig` takes ten times as long on a few groups
        top = int(values.argmax())
        found = float(values[top]), np.abs(lefts[:, top]), np.abs(rights[:, top])
    radius, left, right = found
    return radius, left * (contacts @ right) / max(float(left @ right), 1e-12)
