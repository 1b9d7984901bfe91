"""What a ci0 tells a solver: where to start, and in which symmetry."""

from __future__ import annotations

import math

import numpy as np

from ._densities import sum_spins
from ._determinants import Determinants
from ._integrals import Array, real
from ._question import Question, Solution
from ._roots import Root
from ._states import Resources, States


class Guess:
    """The vectors of a ci0 that fit a space. Anything else is passed over.

    CASSCF puts a bool in the place of a handle, and PySCF offers the last
    roots even if the electrons have changed since.
    """

    def __init__(
        self, ci0: object, space: Determinants, resources: Resources
    ) -> None:
        self.space, self._resources = space, resources
        self._arrays: list[Array] = []
        self._roots: list[Root] = []
        self._solution: Solution | None = None
        size = math.prod(space.shape)
        given = ci0 if isinstance(ci0, (list, tuple)) else [ci0]
        self._withheld = any(isinstance(ci, (bool, np.bool_)) for ci in given)
        for ci in given:
            if isinstance(ci, Root) and ci.solution is not None:
                own = ci.solution.question.determinants
                if own.without_symmetry() != space.without_symmetry():
                    continue
                self._solution = ci.solution
                self._roots.append(ci)
            if isinstance(ci, np.ndarray) and (
                ci.size == size or math.prod(ci.shape[1:]) == size > 1
            ):
                arrays = real("ci0", ci).reshape(-1, *space.shape)
                self._arrays += [array for array in arrays if array.any()]

    def is_all_of(self, solution: Solution) -> bool:
        """Tell whether the vectors are the roots of a solution, unchanged."""
        if self._withheld and not solution.states.parts:
            return True
        return len(self._roots) == solution.question.nroots and all(
            root.solution is solution and root.index == k and root.unchanged()
            for k, root in enumerate(self._roots)
        )

    def irrep(self) -> int | None:
        """Return the irrep of the first vector, from 0 to 7."""
        if self._arrays and len(set(self.space.irreps)) > 1:
            return self.space.irrep_of(self._arrays[0])
        return self._solution.question.irrep if self._solution else None

    def densities(self) -> tuple[Array, Array]:
        """Return dm1 and dm2 of the first vector, which must have an irrep."""
        if self._solution:
            state = self._solution.result.states[0]
            return state.rdm1, state.rdm2
        states = States.of(self._arrays[:1], self.space, self._resources)
        two, norm = sum_spins(states.two(0)), np.sum(states.parts[0] ** 2)
        return states.one(0, 0).sum(axis=0) / norm, two / norm

    def start(
        self, question: Question, last: Solution | None
    ) -> States | None:
        """Return the states to start from; without a ci0, the last ones."""
        solution = self._solution or (None if self._arrays else last)
        if solution and solution.question == question:
            states = solution.states
            # These say more than the arrays, or say it as the program will.
            if (
                not self._arrays
                or states.checkpoint
                or len(states.each) > len(self._arrays)
                or states.determinants != self.space
            ):
                return states
        if not self._arrays:
            return None
        space = self.space
        if len(set(space.irreps)) == 1:
            space = space.without_symmetry()
        return States.of(self._arrays, space, self._resources)
