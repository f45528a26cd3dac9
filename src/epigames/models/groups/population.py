"""The groups of one phase as arrays, with their R0 and endemic level at any transmissions."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from epigames.arrays import Array
from epigames.control.lyapunov.logit import frontier_under
from epigames.engine.linear import Layout, padded
from epigames.models.groups.endemic import Epidemic, Scratch, level_and_slope
from epigames.models.groups.keys import GroupsSpec
from epigames.models.groups.perron import spectral_radius
from epigames.models.keys import frontier_of


def epidemic_of(spec: GroupsSpec, layout: Layout = padded) -> Epidemic:
    disease = spec.disease
    return Epidemic.of(spec.matrix, disease.recovery_rate + disease.birth_rate, disease.disease_death_rate, layout)


def people_and_payers(spec: GroupsSpec) -> tuple[Array, Array]:
    """Each group's share of everyone, and its weight in the spend."""
    n, counts = len(spec.names), spec.headcounts
    return (np.full(n, 1 / n), np.ones(n)) if counts is None else (counts / counts.sum(), counts / counts.sum())


class Population:
    def __init__(self, spec: GroupsSpec) -> None:
        self.spec, self.members, self.names = spec, spec.members(), spec.names
        disease, per_r0 = spec.disease, spec.per_r0
        self.size = len(self.names)
        self.behaviours = [group.behaviour for group in self.members]
        self.frontiers = [
            frontier_under(group.behaviour, frontier_of(group.strategies, per_r0, disease.unreduced(per_r0)))
            for group in self.members
        ]
        self.rules = [behaviour.rule for behaviour in self.behaviours]
        self.phis = np.concatenate(
            [b.phis(each.names) for b, each in zip(self.behaviours, self.frontiers, strict=True)]
        )
        self.contacts, self.exit_rate = spec.matrix, disease.exit_rate
        self.epidemic, (self.people, self.payers) = epidemic_of(spec), people_and_payers(spec)
        self._padded_people = padded(self.people)
        self.edges = np.cumsum([0, *(len(frontier.names) for frontier in self.frontiers)], dtype=np.int64)
        self.lowest = np.array([frontier.transmission.min() for frontier in self.frontiers])
        self.highest = np.array([frontier.transmission.max() for frontier in self.frontiers])

    @cached_property
    def irreducible(self) -> bool:
        return bool(connected_components(self.contacts > 0, connection="strong")[0] == 1)

    def transmissions(self, mixes: Sequence[Array]) -> Array:
        return np.array([frontier.transmission @ mix for frontier, mix in zip(self.frontiers, mixes, strict=True)])

    def costs(self, mixes: Sequence[Array]) -> Array:
        return np.array([frontier.extra_cost @ mix for frontier, mix in zip(self.frontiers, mixes, strict=True)])

    def r0(self, f: Array) -> float:
        return spectral_radius(f, self.contacts) / self.exit_rate

    def persists(self, f: Array) -> bool:
        return self.r0(f) > 1 + 1e-9

    @cached_property
    def _scratch(self) -> Scratch:
        return Scratch.of_size(self.size)

    def level(self, f: Array) -> Array:
        return self.level_and_slope(f)[0]

    def level_and_slope(self, f: Array) -> tuple[Array, Array]:
        """Ī, and the gradient in f of the prevalence among everyone."""
        return level_and_slope(self.epidemic, f, self._padded_people, self._scratch)
