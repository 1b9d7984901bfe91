"""Check arrays of integrals, and put them into the form for a worker."""

from __future__ import annotations

import copy
import math
import operator
import warnings
from typing import Any, Sequence, SupportsIndex, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Electrons = Union[int, Sequence[int]]

# What results and messages call a problem that has no file.
SOURCE = "the integrals"

# The asymmetry that is put down to rounding, relative to the largest integral.
_ROUNDING = 1e-8
# To take the mean changes an energy by the sum of the squared changes over a
# gap. As for files, a microhartree over 0.1 Eh is harmless, in a molecule.
_HARMLESS_SQUARES, _MOLECULAR = 1e-7, 0.1


def split(nelec: Electrons, ms2: float | None = None) -> tuple[int, int]:
    """Return the alpha and beta electrons of a total or a pair.

    A given ms2 overrides the pair's; a total has the lowest by default.
    """
    given = np.atleast_1d(nelec).tolist()
    if len(given) not in (1, 2) or not all(map(_is_count, given)):
        raise ValueError(f"nelec={nelec!r} is not a count or a pair of counts")
    total = int(sum(given))
    if ms2 is None:
        ms2 = given[0] - given[1] if len(given) == 2 else total % 2
    if (total + ms2) % 2 or abs(ms2) > total:
        raise ValueError(f"{total} electrons cannot have MS2={ms2}")
    return int(total + ms2) // 2, int(total - ms2) // 2


def _is_count(value: object) -> bool:
    return isinstance(value, (int, float)) and value >= 0 and value % 1 == 0


class Integrals:
    """A real Hamiltonian, made exactly symmetric.

    one has h1e, or if unrestricted that of each spin. two has eri, or that of
    aa, ab and bb, as matrices over the orbital pairs: those with p >= q if
    the fold is 8, and all if it is 4.
    """

    def __init__(self, h1e: ArrayLike, eri: Any, ecore: float) -> None:
        one = real("h1e", h1e)
        self.unrestricted = one.ndim == 3 and len(one) == 2
        self.norb = n = one.shape[-1] if one.ndim else 0
        if one.shape != (2,) * self.unrestricted + (n, n) or n == 0:
            raise ValueError(f"h1e has shape {one.shape}, not (norb, norb)")
        if self.unrestricted and len(eri) != 3:
            raise ValueError("an h1e for each spin needs eri = (aa, ab, bb)")
        blocks = eri if self.unrestricted else [eri]
        two = [_pair_matrix(real("eri", block), n) for block in blocks]
        self.ecore = float(real("ecore", ecore))
        self._largest = max(map(_largest, [one, *two]))
        self.one = [
            self._average(h, h.T, "h1e[p,q] and h1e[q,p]")
            for h in one.reshape(-1, n, n)
        ]
        two[::2] = [
            self._average(v, v.T, "in eri, (pq|rs) and (rs|pq)")
            for v in two[::2]
        ]
        self.two = [self._folded(v) if len(v) == n * n else v for v in two]
        self.fold = 8
        if any(len(v) > n * (n + 1) // 2 for v in self.two):
            self.fold, self.two = 4, [self._all_pairs(v) for v in self.two]

    def _folded(self, pairs: Array) -> Array:
        """Return a matrix over all pairs, or over p >= q if that suffices."""
        eri = pairs.reshape((self.norb,) * 4)
        eri = self._average(
            eri, eri.transpose(1, 0, 3, 2), "in eri, (pq|rs) and (qp|sr)"
        )
        swapped = eri.transpose(1, 0, 2, 3)
        if self._alike(eri, swapped):
            p, q = np.tril_indices(self.norb)
            folded: Array = (eri[p, q] + swapped[p, q])[:, p, q] / 2
            return folded
        if self._alike(eri, eri.transpose(2, 1, 0, 3)):
            warnings.warn(
                "eri is read in chemists' order, but has the symmetry of "
                "physicists' order; if it is, pass eri.transpose(0, 2, 1, 3)",
                stacklevel=4,
            )
        return eri.reshape(pairs.shape)

    def _alike(self, a: Array, b: Array) -> bool:
        """Tell whether rounding explains how two forms of integrals differ."""
        change = (a - b) / 2
        scale = min(self._largest / _MOLECULAR, 1)
        return 2 * _largest(change) <= _ROUNDING * self._largest or bool(
            np.vdot(change, change) <= _HARMLESS_SQUARES * scale**2
        )

    def _average(self, a: Array, b: Array, what: str) -> Array:
        if not self._alike(a, b):
            gap = _largest(a - b)
            raise ValueError(f"{what} must be equal, but differ by {gap:.1e}")
        return (a + b) / 2

    def _all_pairs(self, pairs: Array) -> Array:
        if len(pairs) == self.norb**2:
            return pairs
        p, q = np.indices((self.norb,) * 2).reshape(2, -1)
        high, low = np.maximum(p, q), np.minimum(p, q)
        index = high * (high + 1) // 2 + low
        return pairs[np.ix_(index, index)]

    def finest(self, electrons: int) -> float:
        """Return a tolerance that is safely above the rounding of energies."""
        return 2**-47 * abs(self.ecore) + 2**-40 * electrons * self._largest

    def distance(self, other: Integrals) -> float:
        """Estimate how much the gap between two states differs from other's.

        Low states differ by about two electrons, each with an orbital that it
        leaves and one that it enters.
        """
        if (self.fold, self.unrestricted) != (other.fold, other.unrestricted):
            return math.inf
        one = np.linalg.eigvalsh(np.subtract(self.one, other.one))
        two = max(_largest(a - b) for a, b in zip(self.two, other.two))
        return 2 * float(np.ptp(one)) + 4 * two

    def eri(self) -> Array:
        """Return (pq|rs) of restricted integrals, with four indices."""
        return self._all_pairs(self.two[0]).reshape((self.norb,) * 4)

    def obey(self, irreps: Sequence[int]) -> bool:
        """Tell whether the integrals have a point group."""
        pairs = np.bitwise_xor.outer(irreps, irreps)
        listed = pairs[np.tril_indices(self.norb)] if self.fold == 8 else pairs
        allowed = np.equal.outer(listed.ravel(), listed.ravel())
        return all(self._alike(v, v * allowed) for v in self.two) and all(
            self._alike(h, h * (pairs == 0)) for h in self.one
        )

    def rotated(self, u: Array) -> Integrals:
        """Return restricted integrals over the columns of u."""
        eri = self.eri()
        for _ in range(4):
            eri = np.tensordot(eri, u, (0, 0))
        return Integrals(u.T @ self.one[0] @ u, eri, self.ecore)

    def plus(self, h1e: Array, eri: Array, ecore: float) -> Integrals:
        """Return restricted integrals with a 4-fold operator added."""
        total = copy.copy(self)
        total.fold, total.ecore = 4, self.ecore + ecore
        total.one = [self.one[0] + h1e]
        total.two = [(self.eri() + eri).reshape(self.norb**2, -1)]
        return total

    def molecule(
        self, nelec: tuple[int, int], labels: Sequence[int]
    ) -> dict[str, Any]:
        """Return what tells a worker the meaning of one and two."""
        return dict(
            orbitals=self.norb, electrons=nelec, labels=labels or None,
            core=self.ecore, fold=self.fold, unrestricted=self.unrestricted,
        )


def _largest(array: Array) -> float:
    return float(np.max(np.abs(array), initial=0.0))


def real(name: str, values: ArrayLike) -> Array:
    """Return finite real numbers as an array, or else say what they are."""
    array = np.asarray(values)
    kind = array.dtype.kind
    if kind not in "iufc" or kind == "c" and np.any(array.imag):
        raise ValueError(f"{name} must hold real numbers")
    if not np.all(np.isfinite(array)):
        raise ValueError(f"{name} holds a value that is not finite")
    return np.asarray(array.real, dtype=np.float64)


def _pair_matrix(eri: Array, n: int) -> Array:
    """Return any of PySCF's packings as a matrix over orbital pairs."""
    m = n * (n + 1) // 2
    if eri.shape in ((n, n, n, n), (n * n, n * n), (n**4,)):
        return eri.reshape(n * n, n * n)
    if eri.shape in ((m, m), (m * m,)):
        return eri.reshape(m, m)
    if eri.shape == (m * (m + 1) // 2,):
        matrix = np.empty((m, m))
        rows, columns = np.tril_indices(m)
        matrix[rows, columns] = matrix[columns, rows] = eri
        return matrix
    raise ValueError(
        f"eri has shape {eri.shape}, but {n} orbitals need {(n, n, n, n)}, "
        f"{(n * n, n * n)}, {(m, m)} or {(m * (m + 1) // 2,)}"
    )


def symmetry(
    orbsym: Sequence[SupportsIndex] | None,
    irrep: int | str | None,
    norb: int,
    electrons: int,
) -> tuple[list[int], int | str | None]:
    """Turn PySCF's irrep ids into an ORBSYM and the irrep to ask for."""
    ids = [] if orbsym is None else [operator.index(g) for g in orbsym]
    if orbsym is not None and len(ids) != norb:
        raise ValueError(f"orbsym has {len(ids)} labels for {norb} orbitals")
    if any(g < 0 or g % 10 > 7 for g in ids):
        raise ValueError(f"orbsym={ids} are not PySCF's irrep ids")
    # Only the last digit counts. The tens rule out Molpro's convention, which
    # some sets of ids fit too.
    labels = [10 + g % 10 for g in ids]
    if len(set(labels)) > 1:
        return labels, "all" if irrep is None else irrep
    only = ids[0] % 10 if ids and electrons % 2 else 0
    if irrep is not None and str(irrep) not in ("all", str(only)):
        raise ValueError(f"irrep {irrep} has no state: all have irrep {only}")
    return [], None
