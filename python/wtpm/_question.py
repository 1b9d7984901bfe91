"""What one call of FCISolver.kernel asks, and how a worker is asked it."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._densities import Files
from ._determinants import Determinants
from ._integrals import SOURCE, Integrals, symmetry
from ._linear import Axis
from ._result import NotConverged, Result, result_of
from ._states import Checkpoint, Resources, States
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
    approximate: bool = False
    """It is of approx_kernel."""

    @property
    def determinants(self) -> Determinants:
        """Those of the component that was asked for."""
        sector = self.result.json["sector"]
        total, ms2 = sector["electrons"], sector["ms2"]
        return dataclasses.replace(
            self.states.determinants,
            electrons=((total + ms2) // 2, (total - ms2) // 2),
        )


@dataclass(frozen=True)
class Effort:
    """How a question is to be answered."""

    resources: Resources
    flags: list[str]
    log: Log
    arrays: bool
    """The states are wanted as arrays."""
    saves: bool
    """A checkpoint is kept of states that do not fill their sector."""
    lessons: dict[str, float] | None = None
    """Those of an earlier search for the same states."""
    follows: bool = False
    """The start is close to the answer, so no other state is looked for."""


def answer(
    question: Question, integrals: Integrals, axis: Axis | None,
    start: States | None, effort: Effort,
) -> Solution:
    """Find the states; with an axis, those of one Λ among ever more."""
    nroots, wanted = question.nroots, question.momentum
    if axis is None or wanted is None:
        return _run(question, nroots, integrals, start, effort)
    count = max(nroots, len(start.each) if start else 0)
    while True:
        split = axis.split(integrals, wanted) if count > nroots else integrals
        solution = _run(question, count, split, start, effort)
        kept = [
            state for state in solution.result.states
            if axis.has(state, wanted)
        ][:nroots]
        if len(kept) == nroots:
            result = dataclasses.replace(solution.result, states=tuple(kept))
            return dataclasses.replace(solution, result=result)
        if count >= solution.available:
            raise ValueError(
                f"{nroots} roots are asked for, but the active space has "
                f"only {len(kept)} with the angular momentum {wanted}"
            )
        count, start = min(2 * count + 1, solution.available), None


def _run(
    question: Question, count: int, integrals: Integrals,
    start: States | None, effort: Effort,
) -> Solution:
    space = question.determinants
    labels, irrep = symmetry(
        space.irreps, question.irrep, integrals.norb, sum(space.electrons)
    )
    checkpoint = Checkpoint() if effort.saves else None
    handover: dict[str, Any] = dict(
        arrays=effort.arrays, lessons=effort.lessons,
        checkpoint=str(checkpoint.path) if checkpoint else "",
    )
    arrays, start_from = integrals.one + integrals.two, None
    if start and start.checkpoint and not start.described["complete"]:
        start_from = start.checkpoint.path
    elif start:
        handover["guess"], parts = start.message(range(len(start.each)))
        handover["follow"], arrays = effort.follows, arrays + parts
    own = options(
        states=count, multiplicity=question.multiplicity, irrep=irrep,
        start_from=start_from,
        orbitals="auto" if start_from else None,  # those of the checkpoint
    )
    reply = workers(effort.resources.binary).ask(Request(
        [*effort.resources.flags, *effort.flags, *own, SOURCE],
        dict(molecule=integrals.molecule(space.electrons, labels),
             handover=handover),
        arrays, effort.log,
    ))
    fields = reply[0]
    if "states" not in fields:  # it was stopped while it loaded
        raise NotConverged(result_of(fields["result"], Files(Path(), 0, 0)))
    states = States.found(reply, effort.resources, checkpoint)
    result = result_of(fields["result"], states)
    if result.status != "converged":
        raise NotConverged(result)
    return Solution(
        question, result, states, fields["available"], fields["lessons"]
    )
