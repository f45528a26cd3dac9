"""Finds the most likely values from several starts, and says how far to trust them."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import least_squares

from epigames.arrays import Array
from epigames.errors import ComputationError, InputError
from epigames.estimation.fit.likelihood import Box, Likelihood, Noise
from epigames.reasons import Reason
from epigames.scenario.scenario import Scenario
from epigames.schema.dotted import value_at
from epigames.schema.surveillance import Fitting

MARGIN = 0.05  # of the box, at each side, in which no search starts
DIFFERENCE_STEP = 1e-6  # far above the solver's error
TOLERANCE = 1e-7  # of a search, both in the deviance and in the place
MOST_EVALUATIONS = 60  # in a search
ROUNDS = 2  # of fitting the values and the noise in turn

LEVEL = 0.9  # of the intervals
DRAWS = 200
MOST_OFFERED = 200 * DRAWS  # from the normal approximation, most of which may lie outside the box
MOST_TRIED = 5 * DRAWS  # of those inside it. Each costs a run
NOT_REJECTED = 0.999  # the confidence region in which a draw must lie
UNIFORM = 12.0  # the precision of a uniform spread over the box: all that is known where the data says nothing
LOOSE = 0.15  # a standard deviation, as a part of the box, past which the data does not pin a direction down
INVOLVED = 0.15  # a key with a larger component in such a direction is named in the warning
ON_BOUND = 1e-3  # of the box
CORRELATED = 0.3  # the correlation of neighbouring residuals that is warned of, beyond two standard errors
NEGLIGIBLE = 0.05  # a product of neighbouring residuals that is too small to matter
OVERDISPERSED = 2  # the mean squared residual that Poisson counts should not reach


class Optimum(NamedTuple):
    """Where a search ends."""

    place: Array
    noise: Noise
    log_likelihood: float


def starts_for(scenario: Scenario, box: Box, keys: Fitting) -> list[Array]:
    """The places from which to search: that of the scenario's own values, and then a Latin hypercube.

    A key that has no number in the scenario starts in the middle of its range.
    """
    tables = scenario.to_dict()
    values = [value_at(tables, key) for key in box.keys]
    numbers = np.array([value if isinstance(value, int | float) else np.nan for value in values])
    own = np.nan_to_num(box.place(numbers), nan=0.5)
    if not own.size:
        return [own]
    hypercube = stats.qmc.LatinHypercube(own.size, seed=keys.seed).random(keys.starts - 1)
    return [own, *(MARGIN + (1 - 2 * MARGIN) * hypercube)]


def _jacobian(fit: Likelihood, place: Array, noise: Noise) -> Array:
    """The residuals' derivatives, by residual and key. The differences are taken towards the middle of the box."""
    here = fit.residuals(place, noise)
    steps = np.diag(np.where(place > 0.5, -DIFFERENCE_STEP, DIFFERENCE_STEP))
    return np.column_stack([(fit.residuals(place + step, noise) - here) / step.sum() for step in steps])


def _maximise(fit: Likelihood, place: Array, noise: Noise) -> Optimum:
    """Fit the values for the noise, and the noise for the values, in turn."""
    for _ in range(ROUNDS):
        if place.size:
            place = least_squares(
                fit.residuals,
                place,
                jac=partial(_jacobian, fit),
                bounds=(0, 1),
                args=(noise,),
                ftol=TOLERANCE,
                xtol=TOLERANCE,
                max_nfev=MOST_EVALUATIONS,
            ).x
        noise, log_likelihood = fit.best_noise(place)
    return Optimum(place, noise, log_likelihood)


def best_of(fit: Likelihood, starts: Sequence[Array], advance: Callable[[int], None]) -> list[Optimum]:
    """Search from each start, and return where each ends. The best comes first, and has been searched from again."""
    ends = []
    faults = []
    for start in starts:
        try:
            ends.append(_maximise(fit, start, fit.rough_noise))
        except (InputError, ComputationError) as error:
            faults.append(error)
        advance(1)
    if not ends:
        raise faults[0]
    best, *others = sorted(ends, key=lambda end: -end.log_likelihood)
    return [_maximise(fit, best.place, best.noise), *others]


class Uncertainty:
    """A normal approximation round the optimum, from the likelihood's curvature."""

    def __init__(self, fit: Likelihood, best: Optimum) -> None:
        self.fit = fit
        self.best = best
        self.degrees_of_freedom = fit.size - best.place.size
        jacobian = _jacobian(fit, best.place, best.noise)
        self.inflation = 1.0 if fit.poisson else fit.size / self.degrees_of_freedom  # fitting hides part of the noise
        self.covariance = np.linalg.inv(jacobian.T @ jacobian / self.inflation + UNIFORM * np.eye(best.place.size))
        self.spread = np.sqrt(self.covariance.diagonal())

    def interval(self) -> tuple[dict[str, float], dict[str, float]]:
        """Each key's lower end, and each key's upper end."""
        half = stats.t.ppf((1 + LEVEL) / 2, self.degrees_of_freedom) * self.spread
        return self.fit.box.values(self.best.place - half), self.fit.box.values(self.best.place + half)

    def draws(self, seed: int) -> list[dict[str, float]]:
        """Up to DRAWS plausible sets of values, the optimum first.

        Draws that leave the box are dropped. So are those that the data rejects, as it does where a ridge curves.
        """
        place = self.best.place
        ceiling = self._deviance(place) + self.inflation * stats.chi2.ppf(NOT_REJECTED, place.size)
        offered = np.random.default_rng(seed).multivariate_normal(place, self.covariance, MOST_OFFERED, method="eigh")
        in_box = offered[((offered >= 0) & (offered <= 1)).all(axis=1)]
        kept = [place]
        for draw in in_box[:MOST_TRIED]:
            if len(kept) < DRAWS and self._deviance(draw) <= ceiling:
                kept.append(draw)
        return [self.fit.box.values(draw) for draw in kept]

    def _deviance(self, place: Array) -> float:
        return float(np.sum(self.fit.residuals(place, self.best.noise) ** 2))

    def warnings(self) -> list[str]:
        """The reasons to doubt the estimates, each once."""
        return list(dict.fromkeys([*self._loose_warnings(), *self._bound_warnings(), *self._residual_warnings()]))

    def _loose_warnings(self) -> Iterator[str]:
        """A warning for each direction in the box that the data does not pin down."""
        keys = np.array(self.fit.box.keys)
        variances, directions = np.linalg.eigh(self.covariance)
        for direction in directions.T[variances > LOOSE**2]:
            involved = keys[np.abs(direction) > INVOLVED].tolist()
            yield Reason("confounded", keys=involved) if len(involved) > 1 else Reason("uninformed", keys=involved)

    def _bound_warnings(self) -> Iterator[str]:
        for key, place in zip(self.fit.box.keys, self.best.place, strict=True):
            if min(place, 1 - place) < ON_BOUND:
                yield Reason("on_bound", key=key, lower=bool(place < 0.5))

    def _residual_warnings(self) -> Iterator[str]:
        """Warnings that the first series' residuals are not the independent noise that was assumed."""
        misses = self.fit.residuals(self.best.place, self.best.noise)[: self.fit.used.sum()]
        squares = misses @ misses
        threshold = (CORRELATED + 2 / np.sqrt(misses.size)) * squares
        if misses[1:] @ misses[:-1] > threshold > NEGLIGIBLE * misses.size:
            yield Reason("correlated_misses")
        if self.fit.poisson and squares > OVERDISPERSED * misses.size:
            yield Reason("overdispersed")
