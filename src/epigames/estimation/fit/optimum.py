"""Finds the most likely values from several starts, and says how far to trust them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import least_squares

from epigames.arrays import Array
from epigames.errors import ComputationError, InputError
from epigames.estimation.fit.likelihood import Likelihood, Noise
from epigames.reasons import Reason

LEVEL = 0.9
DRAWS = 200
UNIFORM = 12.0  # the precision of a uniform spread over the box: all that is known where the data says nothing
LOOSE = 0.15  # a standard deviation, as a part of the box, past which the data does not pin a direction down


class Optimum(NamedTuple):
    place: Array
    noise: Noise
    log_likelihood: float


def starting_places(given: Array, count: int, seed: int) -> list[Array]:
    """The scenario's own values, and then a Latin hypercube."""
    if not given.size:
        return [given]
    return [given, *(0.05 + 0.9 * stats.qmc.LatinHypercube(given.size, seed=seed).random(count - 1))]


def _jacobian(fit: Likelihood, place: Array, noise: Noise) -> Array:
    """The steps are far above the solver's error, and point into the box."""
    here, steps = fit.residuals(place, noise), np.diag(np.where(place > 0.5, -1e-6, 1e-6))
    return np.column_stack([(fit.residuals(place + step, noise) - here) / step.sum() for step in steps])


def _maximise(fit: Likelihood, place: Array, noise: Noise, rounds: int) -> Optimum:
    """The values for the noise, and the noise for the values, in turn."""
    for _ in range(rounds):
        if place.size:
            jacobian = lambda at, noise: _jacobian(fit, at, noise)  # noqa: E731
            place = least_squares(
                fit.residuals, place, jacobian, (0, 1), args=(noise,), ftol=1e-7, xtol=1e-7, max_nfev=60
            ).x
        noise, log_likelihood = fit.best_noise(place)
    return Optimum(place, noise, log_likelihood)


def best_of(fit: Likelihood, starts: Sequence[Array], advance: Callable[[int], None]) -> list[Optimum]:
    """Where each start ends, the best first."""
    ends, faults = [], []
    for start in starts:
        try:
            ends.append(_maximise(fit, start, fit.rough_noise, rounds=2))
        except (InputError, ComputationError) as error:
            faults.append(error)
        advance(1)
    if not ends:
        raise faults[0]
    ends.sort(key=lambda end: -end.log_likelihood)
    return [_maximise(fit, ends[0].place, ends[0].noise, rounds=2), *ends[1:]]


class Uncertainty:
    """A normal approximation round the optimum, from the likelihood's curvature."""

    def __init__(self, fit: Likelihood, best: Optimum) -> None:
        self.fit, self.best = fit, best
        jacobian, self.spare = _jacobian(fit, best.place, best.noise), fit.size - best.place.size
        self.inflation = 1.0 if fit.poisson else fit.size / self.spare  # fitting hides part of the noise
        self.covariance = np.linalg.inv(jacobian.T @ jacobian / self.inflation + UNIFORM * np.eye(best.place.size))
        self.spread = np.sqrt(self.covariance.diagonal())

    def interval(self) -> tuple[dict[str, float], dict[str, float]]:
        half = stats.t.ppf((1 + LEVEL) / 2, self.spare) * self.spread
        return self.fit.box.values(self.best.place - half), self.fit.box.values(self.best.place + half)

    def draws(self, seed: int) -> list[dict[str, float]]:
        """Those that leave the box are dropped, and those that the data rejects, as it does where a ridge curves."""
        place, noise = self.best.place, self.best.noise
        ceiling = np.sum(self.fit.residuals(place, noise) ** 2) + self.inflation * stats.chi2.ppf(0.999, place.size)
        offered = np.random.default_rng(seed).multivariate_normal(place, self.covariance, 200 * DRAWS, method="eigh")
        kept = [place]
        for draw in offered[((offered >= 0) & (offered <= 1)).all(axis=1)][: 5 * DRAWS]:
            if len(kept) < DRAWS and np.sum(self.fit.residuals(draw, noise) ** 2) <= ceiling:
                kept.append(draw)
        return list(map(self.fit.box.values, kept))

    def warnings(self) -> list[str]:
        keys, found = np.array(self.fit.box.keys), []
        variances, directions = np.linalg.eigh(self.covariance)
        for direction in directions.T[variances > LOOSE**2]:
            involved = keys[np.abs(direction) > 0.15].tolist()
            found.append(
                Reason("confounded", keys=involved) if len(involved) > 1 else Reason("uninformed", keys=involved)
            )
        for key, place in zip(keys, self.best.place, strict=True):
            if min(place, 1 - place) < 1e-3:
                found.append(Reason("on_bound", key=key, lower=bool(place < 0.5)))
        misses = self.fit.residuals(self.best.place, self.best.noise)[: self.fit.used.sum()]
        if misses[1:] @ misses[:-1] > (0.3 + 2 / np.sqrt(misses.size)) * (misses @ misses) > 0.05 * misses.size:
            found.append(Reason("correlated_misses"))
        if self.fit.poisson and misses @ misses > 2 * misses.size:
            found.append(Reason("overdispersed"))
        return list(dict.fromkeys(found))
