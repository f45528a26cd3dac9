"""The groups of one phase as arrays, with their R0 and endemic level at any transmissions."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from epigames.arrays import Array
from epigames.control.lyapunov.logit import frontier_under
from epigames.engine.linear import Layout, padded
from epigames.models.groups.endemic import EndemicLevel, Epidemic, Scratch, level_and_slope
from epigames.models.groups.keys import Group, GroupsSpec
from epigames.models.groups.perron import spectral_radius
from epigames.models.keys import frontier_of


def epidemic_of(spec: GroupsSpec, layout: Layout = padded) -> Epidemic:
    disease = spec.disease
    return Epidemic.of(spec.matrix, disease.recovery_rate + disease.birth_rate, disease.disease_death_rate, layout)


class GroupWeights(NamedTuple):
    """How much each group counts."""

    people: Array  # its share of everyone
    payers: Array  # its weight in the spend


def weights_of(spec: GroupsSpec) -> GroupWeights:
    """The groups' weights. Without sizes they are equal, and the spend is the sum of their spends per person."""
    counts = spec.headcounts
    if counts is None:
        n = len(spec.names)
        return GroupWeights(people=np.full(n, 1 / n), payers=np.ones(n))
    return GroupWeights(people=counts / counts.sum(), payers=counts / counts.sum())


def edges_of(members: Sequence[Group]) -> NDArray[np.int64]:
    """Where each group's strategies begin when all are laid end to end, and last, where they end."""
    return np.cumsum([0, *(len(group.strategies) for group in members)], dtype=np.int64)


class Population:
    """The groups of one phase. Lists have an entry for each group, and `f` is each group's transmission."""

    def __init__(self, spec: GroupsSpec) -> None:
        self.members = spec.members()
        self.names = spec.names
        self.size = len(self.names)  # how many groups there are
        self.edges = edges_of(self.members)
        self.people, self.payers = weights_of(spec)
        self._padded_people = padded(self.people)

        self.contacts = spec.matrix
        self.exit_rate = spec.disease.exit_rate
        self.epidemic = epidemic_of(spec)

        per_r0 = spec.per_r0
        unreduced = spec.disease.unreduced(per_r0)
        self.frontiers = [
            frontier_under(group.behaviour, frontier_of(group.strategies, per_r0, unreduced)) for group in self.members
        ]
        self.lowest = np.array([frontier.transmission.min() for frontier in self.frontiers])
        self.highest = np.array([frontier.transmission.max() for frontier in self.frontiers])

        self.behaviours = [group.behaviour for group in self.members]
        self.rules = [behaviour.rule for behaviour in self.behaviours]
        pairs = zip(self.behaviours, self.frontiers, strict=True)
        self.phis = np.concatenate([behaviour.phis(frontier.names) for behaviour, frontier in pairs])

    @cached_property
    def is_connected(self) -> bool:
        """Whether infection can pass from every group to every other, whatever strategies people follow."""
        components, _ = connected_components(self.contacts > 0, connection="strong")
        return bool(components == 1 and self.lowest.all())

    def transmissions(self, mixes: Sequence[Array]) -> Array:
        """Each group's transmission at these shares."""
        return np.array([frontier.transmission @ mix for frontier, mix in zip(self.frontiers, mixes, strict=True)])

    def costs(self, mixes: Sequence[Array]) -> Array:
        """Each group's extra cost per person at these shares."""
        return np.array([frontier.extra_cost @ mix for frontier, mix in zip(self.frontiers, mixes, strict=True)])

    def r0(self, f: Array) -> float:
        return spectral_radius(f, self.contacts) / self.exit_rate

    def persists(self, f: Array) -> bool:
        """Whether R0 is above 1 by more than round-off."""
        return self.r0(f) > 1 + 1e-9

    @cached_property
    def _scratch(self) -> Scratch:
        return Scratch.of_size(self.size)

    def level(self, f: Array) -> Array:
        """Each group's endemic level Ī."""
        return self.level_and_slope(f).level

    def level_and_slope(self, f: Array) -> EndemicLevel:
        """The endemic level, and the gradient in f of the prevalence among everyone."""
        return level_and_slope(self.epidemic, f, self._padded_people, self._scratch)
