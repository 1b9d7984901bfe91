"""When a solver may follow its last states, and when it must search.

A search makes sure that no lower state is missed, and costs ten times as much.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from ._integrals import Integrals
from ._question import Question, Solution

# Orbitals count as settled at the latest when a step changes energies by this
# share of the energy scale.
_SETTLED = 0.01


@dataclass(frozen=True, eq=False)
class Trail:
    """The last search for some states, and the last call of kernel."""

    question: Question
    lessons: dict[str, float]
    searched: Integrals
    latest: Integrals

    @classmethod
    def begin(cls, solution: Solution, integrals: Integrals) -> Trail:
        return cls(solution.question, solution.lessons, integrals, integrals)

    def extend(self, integrals: Integrals) -> Trail:
        return replace(self, latest=integrals)

    def suffices(self, integrals: Integrals, stepping: bool) -> bool:
        """Tell whether kernel may follow the last states.

        It may if the next state cannot have come down to them since the
        search. While CASSCF is stepping, the search waits until it settles.
        """
        gap = self.lessons["gap"]
        settled = max(gap / 4, _SETTLED * self.lessons["energy_scale"])
        return (
            integrals.distance(self.searched) < gap / 2
            or stepping and integrals.distance(self.latest) > settled
        )
