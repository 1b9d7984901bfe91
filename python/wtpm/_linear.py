"""The angular momentum Λ about the axis of a linear molecule.

The program knows only D2h and C2v, whose irreps hold several Λ each.
"""

from __future__ import annotations

import itertools
import math
from typing import Sequence

import numpy as np

from ._integrals import Array, Integrals
from ._result import State

# Orbital steps for one component of a state bend the orbitals, and an empty
# partner much. They count as cylindrical while turning them changes the
# integrals by less than this share of what it would if nothing cancelled.
_BENT = 0.6
# The factor of Lz² that parts degenerate states of different Λ, in Eh.
_SPLITTING = 1e-3
# A state of one Λ has an <Lz²> this close to Λ², even if loosely converged.
_IMPURITY = 0.25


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

    The integrals tell which x orbital turns into which y orbitals.
    """

    def __init__(self, orbsym: Sequence[int], integrals: Integrals) -> None:
        h, eri, ids = integrals.one[0], integrals.eri(), np.array(orbsym)
        pairs = {g ^ (momentum(g) < 0) for g in orbsym if momentum(g)}
        self._turn = np.zeros_like(h)
        self.conserved = all(
            np.sum(ids == g) == np.sum(ids == g ^ 1) for g in pairs
        )
        if self.conserved and pairs:
            fields = _cylindrical_fields(h, eri, ids)
            turns = [_turn(fields, ids, g) for g in sorted(pairs)]
            self._join(turns, h, eri)
        self._one = -self._turn @ self._turn

    def _join(self, turns: list[Array], h: Array, eri: Array) -> None:
        """Add up the turns of the irreps, with signs that suit each other."""
        changes, uncancelled = [], 0.0
        for turn in turns:
            one, two = turn @ h, np.tensordot(turn, eri, 1)
            uncancelled += 2 * np.vdot(one, one) + 4 * np.vdot(two, two)
            two = two + two.transpose(1, 0, 3, 2)
            two = two + two.transpose(2, 3, 0, 1)
            changes.append(np.append(one + one.T, two))
        products = np.inner(changes, changes)
        signs = min(
            map(np.array, itertools.product([1, -1], repeat=len(turns))),
            key=lambda s: float(s @ products @ s),
        )
        self._turn = np.tensordot(signs, turns, 1)
        self.conserved = signs @ products @ signs < _BENT**2 * uncancelled

    def _two(self) -> Array:
        """Return Lz² as two-electron integrals; _one has the rest."""
        two: Array = -2.0 * np.multiply.outer(self._turn, self._turn)
        return two

    def _squared(self, rdm1: Array, rdm2: Array) -> float:
        """Return <Lz²>."""
        return float(np.sum(self._one * rdm1) + np.sum(self._two() * rdm2) / 2)

    def of(self, state: State, sure: bool) -> int | None:
        """Return the Λ of a state; if it must be sure, None for a mixture."""
        size = self.nearest(state.rdm1, state.rdm2)
        mixed = abs(self._squared(state.rdm1, state.rdm2) - size**2)
        return None if sure and mixed > _IMPURITY else size

    def nearest(self, rdm1: Array, rdm2: Array) -> int:
        """Return the Λ that a normalised vector is closest to."""
        return round(math.sqrt(max(self._squared(rdm1, rdm2), 0)))

    def split(self, integrals: Integrals, wanted: int) -> Integrals:
        """Add a little of Lz² - Λ², which leaves the wanted states alone."""
        return integrals.plus(
            _SPLITTING * self._one, _SPLITTING * self._two(),
            -_SPLITTING * wanted**2,
        )


def _cylindrical_fields(h: Array, eri: Array, ids: Array) -> list[Array]:
    """Return operators that act alike on x and y orbitals."""
    fields = [h]
    for g in set(ids.tolist()):
        shell = np.flatnonzero((ids == g) | (ids == g ^ bool(momentum(g))))
        for each in shell.reshape((1, -1) if momentum(g) else (-1, 1)):
            fields.append(eri[:, :, each, each].sum(axis=2))
            fields.append(eri[:, each, each, :].sum(axis=1))
    return fields


def _turn(fields: list[Array], ids: Array, irrep: int) -> Array:
    """Return the part of turn in one pair of irreps, up to its sign.

    Its block Q is the orthogonal matrix with XQ = QY for all fields.
    """
    x, y = np.flatnonzero(ids == irrep), np.flatnonzero(ids == irrep ^ 1)
    unit = np.eye(len(x))
    misfits = [
        np.kron(f[np.ix_(x, x)], unit) - np.kron(unit, f[np.ix_(y, y)])
        for f in fields
    ]
    _, vectors = np.linalg.eigh(sum(m.T @ m for m in misfits))
    left, _, right = np.linalg.svd(vectors[:, 0].reshape(unit.shape))
    turn = np.zeros_like(fields[0])
    turn[np.ix_(x, y)] = momentum(irrep) * left @ right
    return turn - turn.T
