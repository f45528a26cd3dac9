"""The spectral radius of diag(f)·Θ, which is R0 times the rate of leaving infection."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeev

from epigames.arrays import Array

WORTH_SQUARING = 25  # groups, from which squaring the matrix is quicker than finding all its eigenvalues
MOST_SQUARINGS = 16


class Sloped(NamedTuple):
    """A function's value at the groups' transmissions f, and its gradient in f."""

    value: float
    slope: Array


class _Perron(NamedTuple):
    """A matrix's spectral radius, with its left and right eigenvectors."""

    radius: float
    left: Array
    right: Array


def _by_squaring(matrix: Array) -> _Perron | None:
    """The radius from a high power of the matrix. None if the matrix is small, or if that does not settle.

    For any positive x, the radius lies between the least and the greatest (Mx)_i/x_i.
    """
    if len(matrix) < WORTH_SQUARING:
        return None
    power = matrix
    with np.errstate(all="ignore"):
        for _ in range(MOST_SQUARINGS):
            power = power @ power
            power /= power.max()
            left = power.sum(axis=0) @ power
            right = power @ power.sum(axis=1)
            ratios = np.concatenate([left @ matrix / left, matrix @ right / right])
            if np.ptp(ratios) < 1e-14 * ratios.max():
                return _Perron(float(left @ matrix @ right / (left @ right)), left / left.max(), right / right.max())
    return None


def _by_eigenvalues(matrix: Array) -> _Perron:
    real_parts, _, lefts, rights, _ = dgeev(matrix)  # SciPy's `eig` takes ten times as long on a few groups
    top = int(real_parts.argmax())
    return _Perron(float(real_parts[top]), np.abs(lefts[:, top]), np.abs(rights[:, top]))


def spectral_radius(f: Array, contacts: Array) -> float:
    matrix = f[:, None] * contacts
    found = _by_squaring(matrix)
    return found.radius if found else float(np.abs(np.linalg.eigvals(matrix)).max())


def radius_and_slope(f: Array, contacts: Array) -> Sloped:
    """The spectral radius and its gradient in f, from the two eigenvectors."""
    matrix = f[:, None] * contacts
    radius, left, right = _by_squaring(matrix) or _by_eigenvalues(matrix)
    return Sloped(radius, left * (contacts @ right) / max(float(left @ right), 1e-12))
