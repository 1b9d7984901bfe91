"""The angular momentum Λ about the axis of a linear molecule.

The program knows only D2h and C2v, whose irreps hold several Λ each.
"""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from ._integrals import Array, Integrals
from ._result import State

# Integrals are cylindrical if turning the orbitals changes them this little.
_NOISE = 1e-6
# The factor of Lz² that parts degenerate states of different Λ, in Eh.
_SPLITTING = 1e-3
# A state of one Λ has an <Lz²> this close to Λ², even if loosely converged.
_IMPURITY = 0.1


def momentum(irrep: int) -> int:
    """Return Λ of PySCF's irrep id, negative for a y component."""
    digit = irrep % 10
    size = irrep // 10 * 2 + (digit in (2, 3, 6, 7))
    return size if digit in (0, 2, 5, 7) else -size


def is_linear(group: str | None, orbsym: Sequence[int], irrep: int) -> bool:
    """Tell whether irrep ids are of Dooh or Coov. An atom's start at 100."""
    return (
        group in ("Dooh", "Coov")
        or hasattr(orbsym, "degen_mapping")
        or 10 <= max(irrep, *orbsym) < 100
    )


class Axis:
    """The operator Lz = i Σ turn[p,q] p† q, with a real antisymmetric turn.

    As in PySCF, the x and y orbitals of a pair have one energy and one sign.
    """

    def __init__(self, orbsym: Sequence[int], integrals: Integrals) -> None:
        h, eri = integrals.one[0], integrals.eri()
        order = np.argsort(np.diag(h), kind="stable")
        ids = np.array(orbsym)[order]
        self._turn = turn = np.zeros_like(h)
        paired = True
        for irrep in set(orbsym):
            own, partners = (order[ids == g] for g in (irrep, irrep ^ 1))
            if len(own) == len(partners):
                turn[own, partners] = momentum(irrep)
            elif momentum(irrep):
                paired = False
        change = np.tensordot(turn, eri, 1)
        change = change + change.transpose(1, 0, 3, 2)
        change = change + change.transpose(2, 3, 0, 1)
        largest = max(abs(change).max(), abs(turn @ h - h @ turn).max())
        self.conserved = paired and largest < _NOISE
        self._one = -turn @ turn

    def _two(self) -> Array:
        """Return Lz² as two-electron integrals; _one has the rest."""
        two: Array = -2.0 * np.multiply.outer(self._turn, self._turn)
        return two

    def _squared(self, rdm1: Array, rdm2: Array) -> float:
        """Return <Lz²>."""
        return float(np.sum(self._one * rdm1) + np.sum(self._two() * rdm2) / 2)

    def has(self, state: State, wanted: int) -> bool:
        """Tell whether a state has this Λ. The nearest other Λ² is 4 away."""
        squared = self._squared(state.rdm1, state.rdm2)
        return abs(squared - wanted**2) < _IMPURITY

    def nearest(self, rdm1: Array, rdm2: Array) -> int:
        """Return the Λ that a normalised vector is closest to."""
        return round(math.sqrt(max(self._squared(rdm1, rdm2), 0)))

    def split(self, integrals: Integrals, wanted: int) -> Integrals:
        """Add a little of Lz² - Λ², which leaves the wanted states alone."""
        return integrals.plus(
            _SPLITTING * self._one, _SPLITTING * self._two(),
            -_SPLITTING * wanted**2,
        )
