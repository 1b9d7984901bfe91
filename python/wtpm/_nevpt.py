"""What strongly contracted NEVPT2 needs of a state, in PySCF's index order.

With E(pq) = Σ p† q and D(q) = [q, H], all follows from the means of products
of E and M(xy) = Σ x† D(y). The program gives those of three factors, so no
matrix of four particles is ever formed.
"""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from ._binary import Error
from ._densities import sum_spins
from ._integrals import Array, Integrals
from ._question import Solution

# So many arrays of six indices are alive at once, here or in PySCF.
_ARRAYS = 6


class Tensor(np.ndarray[Any, Any]):
    """An array whose einsum takes matrix products.

    PySCF's plain calls would take longer than all the rest.
    """

    def __array_function__(
        self, func: Any, types: Any, args: Any, kwargs: Any
    ) -> Any:
        if func is not np.einsum or kwargs or not isinstance(args[0], str):
            return super().__array_function__(func, types, args, kwargs)
        out = _einsum(args[0], *(np.asarray(a) for a in args[1:]))
        return out.view(Tensor) if out.ndim >= 4 else out


def _einsum(subscripts: str, *operands: Array) -> Array:
    out: Array = np.einsum(subscripts, *operands, optimize=True)
    return out


def _add_contractions(three: Array, two: Array, one: Array) -> Array:
    """Turn normal order into a product of three factors, in place."""
    for i in range(len(one)):
        three[:, i, i] += two
        three[:, i, :, :, i] += two.transpose(2, 0, 1, 3)
        three[:, :, :, i, i] += two
        for j in range(len(one)):
            three[:, i, i, j, j] += one
    return three


def _contraction(one: Array) -> Array:
    """Return what a product of two factors has beyond normal order."""
    return _einsum("qr,ps->pqrs", np.eye(len(one)), one)


class Intermediates:
    """Those of one state. Its densities are <E>, <EE> and <EEE>."""

    def __init__(self, solution: Solution, index: int) -> None:
        self._states = solution.states
        self._state = solution.result.states[index]._index
        if solution.integrals.unrestricted:
            raise ValueError("NEVPT2 needs restricted orbitals")
        _check_memory(solution.integrals.norb)
        one = self._states.one(self._state, self._state).sum(axis=0)
        two = sum_spins(self._states.two(self._state))
        three = _add_contractions(self._states.three(self._state), two, one)
        self.densities = one, two + _contraction(one), three
        self._use(solution.integrals)
        self._waiting: dict[str, Array] = {}

    def _use(self, integrals: Integrals) -> None:
        self._integrals, self._eri = integrals, integrals.eri()
        # M(xy) = Σ h[y,j] E(xj) + Σ (yj|ki) E(xj) E(ki)
        self._h = integrals.one[0] - np.einsum("yjji->yi", self._eri)

    def take(self, tag: str, integrals: Integrals | None) -> Array:
        """Return A16 or A22, for these integrals or else the state's own.

        The other is kept for the next call.
        """
        if tag not in ("A16", "A22"):
            raise ValueError(f"there is no intermediate {tag!r}")
        if tag not in self._waiting:
            self._use(integrals or self._integrals)
            self._waiting = self._koopmans()
        return self._waiting.pop(tag).view(Tensor)

    def _fock(self, two: Array, three: Array) -> Array:
        """Return <M(xy)>, for means of one and two E after any indices."""
        eri = self._eri.transpose(1, 2, 3, 0)
        mean: Array = two @ self._h.T + np.tensordot(three, eri, 3)
        return mean

    def _commutator(self, two: Array, three: Array) -> Array:
        """Return <[M(xy), E(ac)]> at pxyac, for means after one index p."""
        out = _einsum("yaki,pxcki->pxyac", self._eri, three)
        out += _einsum("yjka,pxjkc->pxyac", self._eri, three)
        out -= _einsum("yjci,pxjai->pxyac", self._eri, three)
        out += _einsum("ya,pxc->pxyac", self._h, two)
        fock = self._fock(two, three).transpose(0, 2, 1)
        for x in range(len(out)):
            out[:, x, :, :, x] -= fock
        return out

    def _koopmans(self) -> dict[str, Array]:
        """Return both, at pqrabc and summed over the spin of q and b:

        A16 = <E(rp) q† [H, b E(ac)]>,  A22 = <E(rp) q [H, b† E(ac)]>
        """
        one, two, three = self.densities
        eri, m, em = self._eri, self._fock(one, two), self._fock(two, three)
        eem = self._states.three(self._state, self._integrals)
        _add_contractions(eem, em - _contraction(m), m)
        eme = np.empty_like(eem)
        for r in range(len(one)):
            eme[r] = self._commutator(two[r], three[r])
            eme[r] += eem[r].transpose(0, 3, 4, 1, 2)
        # Σ {q, D†(b)} over the spins is 2 h[b,q] + Σ field[b,q,j,k] E(jk).
        field = 2 * eri - eri.transpose(0, 3, 1, 2)
        h = self._integrals.one[0]
        a16, a22 = eem, np.empty_like(eem)  # at rpqbac
        for r in range(len(one)):
            after = two[r].swapaxes(1, 2), three[r].transpose(0, 4, 3, 2, 1)
            last = np.ascontiguousarray(np.moveaxis(eme[..., r], 4, 0))
            mee = self._commutator(*after)  # <M(xy) E(ac) E(pr)> at pxyac
            mee += last.transpose(0, 3, 4, 1, 2)
            a22[r] = _einsum("bqjk,pjkac->pqbac", field, three[r])
            a22[r] += _einsum("bq,pac->pqbac", 2 * h, two[r])
            a22[r] -= (last + mee).transpose(0, 3, 4, 2, 1)
            a22[r] += eem[r].transpose(0, 2, 1, 3, 4)
            moved = self._fock(*after).transpose(0, 2, 1) - em[r]
            for q in range(len(one)):
                a22[r, :, q, q] += 2 * moved
            a16[r] = mee.transpose(0, 4, 3, 2, 1) - eme[r] - eem[r]
        order = 1, 2, 0, 4, 3, 5
        return dict(A16=a16.transpose(order), A22=a22.transpose(order))


def _check_memory(norb: int) -> None:
    needed = _ARRAYS * 8 * norb**6
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if needed > memory:
        raise Error(
            f"NEVPT2 on {norb} orbitals needs about {needed / 1e9:,.0f} GB, "
            f"and this machine has {memory / 1e9:,.0f} GB"
        )
