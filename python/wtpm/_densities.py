"""The density matrices of a result, each fetched when it is first needed."""

from __future__ import annotations

from pathlib import Path
from typing import Protocol

import numpy as np

from ._integrals import Array
from ._spin import lower_rdm1s, lower_rdm2s


class Source(Protocol):
    """Matrices by spin as the program gives them, or None if it has none."""

    def one(self, bra: int, ket: int) -> Array | None:
        """Return those of one particle, for bra <= ket."""

    def two(self, state: int) -> Array | None:
        """Return those of two particles."""


class Files:
    """What --properties has written, up to the order rdm."""

    def __init__(self, directory: Path, states: int, rdm: int) -> None:
        self._ones: dict[tuple[int, int], Array] = {}
        self._twos: dict[int, Array] = {}
        for k in range(states if rdm else 0):
            self._ones[k, k] = np.load(directory / f"rdm1s_{k}.npy")
            for j in range(k):
                name = f"trans_rdm1s_{j}_{k}.npy"
                self._ones[j, k] = np.load(directory / name)
            if rdm == 2:
                self._twos[k] = np.load(directory / f"rdm2s_{k}.npy")

    def one(self, bra: int, ket: int) -> Array | None:
        return self._ones.get((bra, ket))

    def two(self, state: int) -> Array | None:
        return self._twos.get(state)


class Densities:
    """The matrices of a source in the component with the wanted MS2.

    The program may find a multiplet in its highest component, M = S.
    """

    def __init__(self, source: Source, ms2: int) -> None:
        self._source, self._m = source, ms2 / 2

    def one(self, bra: int, ket: int) -> Array | None:
        matrices = self._source.one(min(bra, ket), max(bra, ket))
        if matrices is None:
            return None
        if (s := self._found(ket)) != self._m:
            matrices = lower_rdm1s(matrices, s, self._m)
        return matrices if bra <= ket else matrices.transpose(0, 2, 1)

    def two(self, state: int) -> Array | None:
        matrices = self._source.two(state)
        if matrices is None or (s := self._found(state)) == self._m:
            return matrices
        return lower_rdm2s(matrices, s, self._m)

    def _found(self, state: int) -> float:
        """Return the M of the source's states."""
        matrices = self._source.one(state, state)
        assert matrices is not None
        return round(float(np.trace(matrices[0] - matrices[1]))) / 2


def sum_spins(rdm2s: Array) -> Array:
    """Return the spin-summed two-particle matrix of aa, ab and bb."""
    aa, ab, bb = rdm2s
    total: Array = aa + ab + ab.transpose(2, 3, 0, 1) + bb
    return total
