"""What one call of FCISolver.kernel asks, and how a worker is asked it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ._densities import Files
from ._determinants import Determinants
from ._integrals import SOURCE, Array, Integrals, symmetry
from ._linear import Axis
from ._result import NotConverged, Result, result_of
from ._states import Resources, States
from ._worker import Log, Request, options, workers


@dataclass(frozen=True)
class Question:
    """Which states are wanted. Solutions of one question start each other."""

    determinants: Determinants
    nroots: int
    multiplicity: int | None
    irrep: int | None
    """From 0 to 7, or None without a point group."""
    momentum: int | None
    """Λ of a linear molecule, or None for any."""
    flags: tuple[str, ...]
    orbsym: tuple[int, ...]
    """PySCF's ids, if any."""


@dataclass(frozen=True, eq=False)
class Solution:
    """What one call of kernel has found."""

    question: Question
    result: Result
    states: States
    """They may be more than the result's, and in another component."""
    available: int
    """How many states the program could be asked for."""
    lessons: dict[str, float]
    """What the program has learnt of the spectrum, for its next run."""
    integrals: Integrals
    tolerance: float
    """That to which its determinants were selected."""
    arrays: bool
    """Its roots are arrays, not handles."""
    split: bool = False
    """A little of Lz² has been added, to part states of different Λ."""
    precision: float | None = None
    """That which approx_kernel was asked for, if it is of that."""

    @property
    def determinants(self) -> Determinants:
        """Those of the component that was asked for."""
        sector = self.result.json["sector"]
        total, ms2 = sector["electrons"], sector["ms2"]
        return replace(
            self.states.determinants,
            electrons=((total + ms2) // 2, (total - ms2) // 2),
        )

    def seen_from(self, u: Array) -> Solution:
        """Return the same for the orbitals that are the columns of u."""
        states = self.states.seen_from(u)
        every = result_of(self.result.json, states)
        kept = tuple(every.states[s._index] for s in self.result.states)
        return replace(
            self, result=replace(every, states=kept), states=states,
            integrals=self.integrals.rotated(u),
        )

    def narrowed(self, axis: Axis | None) -> Solution | None:
        """Keep the lowest states of the wanted Λ, if there are enough."""
        if axis is None or self.question.momentum is None:
            return self
        kept = []
        for state in self.result.states:
            if (size := axis.of(state, sure=not self.split)) is None:
                break
            if size == self.question.momentum:
                kept.append(state)
            if len(kept) == self.question.nroots:
                result = replace(self.result, states=tuple(kept))
                return replace(self, result=result)
        return None


@dataclass(frozen=True)
class Effort:
    """How a question is to be answered."""

    resources: Resources
    flags: list[str]
    log: Log
    tolerance: float
    arrays: bool
    """The states are wanted as arrays."""
    lessons: dict[str, float] | None = None
    """Those of an earlier search for the same states."""
    follows: bool = False
    """The start is close to the answer, so no other state is looked for."""


def answer(
    question: Question, integrals: Integrals, axis: Axis | None,
    start: States | None, effort: Effort, split: bool = False,
) -> Solution:
    """Find the states; with an axis, those of one Λ among ever more."""
    nroots, wanted = question.nroots, question.momentum
    if axis is None or wanted is None:
        return _run(question, nroots, integrals, start, effort)
    count = max(nroots, len(start.each) if start else 0)
    while True:
        given = axis.split(integrals, wanted) if split else integrals
        solution = _run(question, count, given, start, effort)
        solution = replace(solution, integrals=integrals, split=split)
        if narrowed := solution.narrowed(axis):
            return narrowed
        sizes = [axis.of(s, sure=not split) for s in solution.result.states]
        if None not in sizes and count >= solution.available:
            raise ValueError(
                f"{nroots} roots are asked for, but the active space has "
                f"only {sizes.count(wanted)} with the angular momentum "
                f"{wanted}"
            )
        if None in sizes:
            split = True
        else:
            count = min(2 * count + 1, solution.available)
        start, effort = None, replace(effort, follows=False)


def _run(
    question: Question, count: int, integrals: Integrals,
    start: States | None, effort: Effort,
) -> Solution:
    space = question.determinants
    labels, irrep = symmetry(
        space.irreps, question.irrep, integrals.norb, sum(space.electrons)
    )
    handover: dict[str, Any] = dict(
        arrays=effort.arrays, lessons=effort.lessons
    )
    arrays = integrals.one + integrals.two
    if start and start.listed is None and start.rotation is None:
        handover["guess"], parts = start.message()
        handover["follow"], arrays = effort.follows, arrays + parts
    own = options(
        states=count, multiplicity=question.multiplicity, irrep=irrep,
        tol=effort.tolerance,
    )
    fields, parts = workers(effort.resources.binary).ask(Request(
        [*effort.resources.flags, *effort.flags, *own, SOURCE],
        dict(molecule=integrals.molecule(space.electrons, labels),
             handover=handover),
        arrays, effort.log,
    ))
    if "states" not in fields:  # it was stopped while it loaded
        raise NotConverged(result_of(fields["result"], Files(Path(), 0, 0)))
    states = States.found((fields["states"], parts), effort.resources)
    result = result_of(fields["result"], states)
    if result.status != "converged":
        raise NotConverged(result)
    return Solution(
        question, result, states, fields["available"], fields["lessons"],
        integrals, effort.tolerance, effort.arrays,
    )
