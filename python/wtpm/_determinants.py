"""CI arrays in PySCF's order, and their parts that belong to one irrep."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ._integrals import Array

Flags = NDArray[np.bool_]


@functools.lru_cache(maxsize=16)
def strings(norb: int, electrons: int) -> Flags:
    """Return occupied[string, orbital], for the strings in ascending order."""
    count = math.comb(norb, electrons)
    descending = combinations(reversed(range(norb)), electrons)
    orbitals = np.array(list(descending), np.intp).reshape(count, electrons)
    occupied = np.zeros((count, norb), bool)
    np.put_along_axis(occupied, orbitals[::-1], True, axis=1)
    return occupied


def addresses(
    words: NDArray[np.uint64], norb: int, electrons: int
) -> NDArray[np.int64]:
    """Return the places of some strings among all, in ascending order."""
    places = np.zeros(len(words), np.int64)
    seen = places.copy()
    for p in range(norb):
        occupied = (words[:, p // 64] >> np.uint64(p % 64) & np.uint64(1)) > 0
        seen += occupied
        below = [min(math.comb(p, k), 2**62) for k in range(electrons + 1)]
        places += occupied * np.array(below)[seen]
    return places


@dataclass(frozen=True)
class Determinants:
    """Those of some electrons, in orbitals whose irreps multiply by XOR."""

    irreps: tuple[int, ...]
    electrons: tuple[int, int]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of alpha strings and of beta strings."""
        norb, (alpha, beta) = len(self.irreps), self.electrons
        return math.comb(norb, alpha), math.comb(norb, beta)

    def without_symmetry(self) -> Determinants:
        return Determinants((0,) * len(self.irreps), self.electrons)

    def irrep_of(self, array: Array) -> int:
        """Return the irrep of the largest coefficient."""
        if not any(self.irreps):
            return 0
        flat = array.ravel()
        high, low = flat.argmax(), flat.argmin()
        place = high if flat[high] >= -flat[low] else low
        alpha, beta = _string_irreps(self)
        return int(alpha[place // len(beta)] ^ beta[place % len(beta)])

    def part(self, array: Array, irrep: int) -> Array:
        """Return the coefficients of one irrep, as a worker takes them."""
        if not any(self.irreps):
            return array.ravel()
        return array.take(_places(self, irrep))

    def whole(self, part: Array, irrep: int) -> Array:
        """Return a new array that is zero but for a part."""
        if not any(self.irreps):
            return part.reshape(self.shape).copy()
        array = np.zeros(self.shape)
        array.ravel()[_places(self, irrep)] = part
        return array


def fills(part: Array, array: Array) -> bool:
    """Tell whether an array is zero outside a part of it."""
    return part.size == array.size or (
        np.count_nonzero(part != 0) == np.count_nonzero(array != 0)
    )


@functools.lru_cache(maxsize=8)
def _string_irreps(space: Determinants) -> list[NDArray[np.uint8]]:
    irreps = np.array(space.irreps, np.uint8)
    return [
        np.bitwise_xor.reduce(strings(len(irreps), count) * irreps, axis=1)
        for count in space.electrons
    ]


@functools.lru_cache(maxsize=4)
def _places(space: Determinants, irrep: int) -> NDArray[np.intp]:
    alpha, beta = _string_irreps(space)
    return np.flatnonzero(alpha[:, None] == beta ^ irrep)
