"""How one call of kernel gets its states: by following, or by a search."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Sequence

from ._guess import Guess
from ._integrals import Integrals
from ._linear import Axis
from ._pinned import confirmed, relax
from ._question import Effort, Question, Solution, answer
from ._trail import Trail

# Pinned states are relaxed to what CASSCF has last asked of an approximate
# step. As that nears its usual tolerance, they must get finer than its test.
_FINEST_SHARE, _USUAL = 0.01, 1e-7
# The most steps of their own orbitals, within a step of CASSCF and after it.
_FEW_STEPS, _MOST_STEPS = 3, 200


@dataclass
class Course:
    """One call. Its precision is that of approx_kernel, and else None."""

    question: Question
    integrals: Integrals
    axis: Axis | None
    effort: Effort
    weights: Sequence[float]
    precision: float | None
    trail: Trail | None
    """That of the solver, before the call and after."""

    def run(
        self, guess: Guess, last: Solution | None, warm_above: float,
        pins: bool,
    ) -> Solution:
        question, own = self.question, guess.solution
        if self.trail and self.trail.question != question:
            self.trail = None
        if self.trail:
            self.effort = replace(self.effort, lessons=self.trail.lessons)
        if own and (own.question != question
                    or not own.states.can_be_followed()):
            own = None
        follows = self.trail is not None and (
            self.precision is not None or own is not None and own is last
            and self.trail.suffices(self.integrals, own.precision is not None)
        )
        if pins and own and own.states.listed is not None and (
            own.arrays == self.effort.arrays
        ):
            found = self._pinned(own, follows)
        else:
            warm = math.prod(question.determinants.shape) > warm_above
            start = guess.start(question, last if warm else None)
            follows = follows and start is not None and start.listed is None
            found = answer(
                question, self.integrals, self.axis, start,
                replace(self.effort, follows=follows), bool(own and own.split),
            )
            self._record(None if follows else found)
        return replace(found, precision=self.precision)

    def _record(self, searched: Solution | None) -> None:
        if searched:
            self.trail = Trail.begin(searched, self.integrals)
        elif self.trail and self.precision is None:
            self.trail = self.trail.extend(self.integrals)

    def _pinned(self, own: Solution, follows: bool) -> Solution:
        """Keep the determinants, unless a search finds much better ones."""
        stepping = self.precision is not None
        kept = self._relax(own, own.precision, stepping)
        if kept and follows and own.tolerance <= self.effort.tolerance:
            self._record(None)
            return kept
        fresh = answer(
            self.question, self.integrals, self.axis, None, self.effort,
            own.split,
        )
        self._record(fresh)
        if kept and (kept := confirmed(kept, fresh)):
            return kept
        if fresh.states.listed is None:
            return fresh
        # After such a jump CASSCF has more steps to make.
        kept = self._relax(fresh, None, stepping or own.precision is not None)
        return kept and confirmed(kept, fresh) or fresh

    def _relax(
        self, old: Solution, asked: float | None, hasty: bool
    ) -> Solution | None:
        electrons = sum(self.question.determinants.electrons)
        asked = self.precision or asked or _USUAL
        share = min(_FINEST_SHARE * max(asked / _USUAL, 1), 1)
        precision = max(share * asked, 100 * self.integrals.finest(electrons))
        return relax(
            old, self.integrals, self.axis, self.effort, self.weights,
            precision, _FEW_STEPS if hasty else _MOST_STEPS,
        )
