"""What a ci0 tells a solver: where to start, and in which symmetry."""

from __future__ import annotations

import functools
import math

import numpy as np

from ._densities import sum_spins
from ._determinants import Determinants
from ._integrals import Array, real
from ._question import Question, Solution
from ._roots import Root, revived
from ._states import Resources, States


class Guess:
    """The vectors of a ci0 that fit a space. Anything else is passed over.

    PySCF offers the last roots even if the electrons have changed since, and
    CASSCF puts a bool in the place of each handle.
    """

    def __init__(
        self, ci0: object, space: Determinants, last: Solution | None,
        resources: Resources,
    ) -> None:
        self.space, self._resources = space, resources
        ci0 = revived(ci0, resources)
        self._given = list(ci0) if isinstance(ci0, (list, tuple)) else [ci0]
        found = self._origin(last)
        # The solution whose roots the vectors are, all and unchanged.
        self.solution = (
            found if found and found.question.determinants == space else None
        )

    def _origin(self, last: Solution | None) -> Solution | None:
        first = self._given[0] if self._given else None
        if isinstance(first, (bool, np.bool_)):
            return last if last and not last.arrays else None
        found = first.solution if isinstance(first, Root) else None
        if found and found.question.nroots == len(self._given) and all(
            isinstance(ci, Root) and ci.solution is found and ci.index == k
            and ci.unchanged() for k, ci in enumerate(self._given)
        ):
            return found
        return None

    @functools.cached_property
    def _arrays(self) -> States | None:
        space, arrays = self.space, []
        size = math.prod(space.shape)
        for ci in self._given:
            if isinstance(ci, np.ndarray) and (
                ci.size == size or math.prod(ci.shape[1:]) == size > 1
            ):
                stack = real("ci0", ci).reshape(-1, *space.shape)
                arrays += [array for array in stack if array.any()]
        if len(set(space.irreps)) == 1:  # as the program has it
            space = space.without_symmetry()
        return States.of(arrays, space, self._resources) if arrays else None

    def irrep(self) -> int | None:
        """Return the irrep of the first vector, from 0 to 7."""
        if self.solution:
            return self.solution.question.irrep
        if self._arrays and any(self._arrays.determinants.irreps):
            return int(self._arrays.each[0]["irrep"])
        return None

    def densities(self) -> tuple[Array, Array]:
        """Return dm1 and dm2 of the first vector, which must have an irrep."""
        if self.solution:
            state = self.solution.result.states[0]
            return state.rdm1, state.rdm2
        assert self._arrays is not None
        two, one = self._arrays.two(0), self._arrays.one(0, 0)
        norm = np.sum(self._arrays.parts[0] ** 2)
        return one.sum(axis=0) / norm, sum_spins(two) / norm

    def start(
        self, question: Question, last: Solution | None
    ) -> States | None:
        """Return the states to start from; without any, the last ones."""
        if self.solution and self.solution.question == question:
            return self.solution.states
        if self._arrays:
            return self._arrays
        return last.states if last and last.question == question else None
