"""The methods of FCISolver that work on CI vectors."""

from __future__ import annotations

import importlib
import math
from typing import Any, Sequence

import numpy as np

from ._densities import sum_spins
from ._determinants import Determinants, fills
from ._integrals import Array, Electrons, real, split
from ._nevpt import Intermediates
from ._question import Solution
from ._result import Result
from ._roots import Handle, Root, revived
from ._spin import spin_squared
from ._states import Resources, States

# The keywords of PySCF's own iteration, which mean nothing here.
TUNING = {"max_cycle", "max_space", "lindep", "davidson_only", "pspace_size"}


def _pyscf(module: str = "direct_spin1") -> Any:
    return importlib.import_module(f"pyscf.fci.{module}")


def multiplet(s2: float) -> float:
    """Return 2S+1 for S(S+1)."""
    return math.sqrt(4 * max(s2, 0) + 1)


class VectorMethods:
    """Each takes a root of kernel, or any array in PySCF's order.

    A root knows its orbitals and electrons; another array needs norb and
    nelec.
    """

    spin: float | None
    orbsym: Sequence[int] | None
    _last: Solution | None

    def _resources(self) -> Resources:
        raise NotImplementedError

    def _revived(self, ci: Any) -> Any:
        return revived(ci, self._resources())

    def spin_square(
        self, ci: Any, norb: int | None = None,
        nelec: Electrons | None = None, *_: Any, **__: Any,
    ) -> tuple[float, ...]:
        """Return <S²> and 2S+1."""
        if isinstance(ci := self._revived(ci), Handle):
            s2 = ci.result.states[ci.index].s2 or 0.0
        else:
            array, space = self._array(ci, norb, nelec)
            s2 = spin_squared(array, len(space.irreps), space.electrons)
        return s2, multiplet(s2)

    def make_rdm1(self, ci: Any, *args: Any, **options: Any) -> Array:
        """Return dm1[p,q] = <q† p>, summed over spin."""
        total: Array = self._one([ci], *args, **options).sum(axis=0)
        return total

    def make_rdm1s(
        self, ci: Any, *args: Any, **options: Any
    ) -> tuple[Array, ...]:
        """Return dm1 for alpha and beta."""
        return tuple(self._one([ci], *args, **options))

    def make_rdm12(
        self, ci: Any, *args: Any, **options: Any
    ) -> tuple[Array, ...]:
        """Return dm1 and dm2[p,q,r,s] = <p† r† s q>, summed over spin."""
        one, two = self._both(ci, *args, **options)
        return one.sum(axis=0), sum_spins(two)

    def make_rdm2(self, ci: Any, *args: Any, **options: Any) -> Array:
        """Return dm2 alone."""
        return sum_spins(self._both(ci, *args, **options)[1])

    def make_rdm12s(
        self, ci: Any, *args: Any, **options: Any
    ) -> tuple[tuple[Array, ...], ...]:
        """Return dm1 for alpha and beta, and dm2 for aa, ab and bb."""
        return tuple(map(tuple, self._both(ci, *args, **options)))

    def trans_rdm1(
        self, bra: Any, ket: Any, *args: Any, **options: Any
    ) -> Array:
        """Return t[p,q] = <bra|q† p|ket>, summed over spin."""
        total: Array = self._one([bra, ket], *args, **options).sum(axis=0)
        return total

    def trans_rdm1s(
        self, bra: Any, ket: Any, *args: Any, **options: Any
    ) -> tuple[Array, ...]:
        """Return trans_rdm1 for alpha and beta."""
        return tuple(self._one([bra, ket], *args, **options))

    def _one(
        self, vectors: Any, norb: int | None = None,
        nelec: Electrons | None = None, *_: Any, **__: Any,
    ) -> Array:
        vectors = self._revived(vectors)
        if isinstance(vectors, Handle):
            vectors = [vectors]
        if any(isinstance(ci, Handle) for ci in vectors):
            bra, ket = vectors[0], vectors[-1]
            return _shared_result(bra, ket).trans_rdm1s(bra.index, ket.index)
        return self._states(vectors, norb, nelec).one(0, len(vectors) - 1)

    def _both(
        self, ci: Any, norb: int | None = None, nelec: Electrons | None = None,
        link_index: object = None, reorder: bool = True, *_: Any, **__: Any,
    ) -> tuple[Array, Array]:
        if isinstance(ci := self._revived(ci), Root) and ci.unchanged():
            state = ci.result.states[ci.index]
            two, one = np.array(state.rdm2s), np.array(state.rdm1s)
        else:
            states = self._states([ci], norb, nelec)
            two, one = states.two(0), states.one(0, 0)
        if not reorder:  # <p† q r† s> = <p† r† s q> + δ[q,r] <p† s>
            two[::2] += np.einsum("qr,xsp->xpqrs", np.eye(len(one[0])), one)
        return one, two

    def _states(
        self, vectors: list[Any], norb: int | None, nelec: Electrons | None
    ) -> States:
        """Return the vectors whole, with the point group if they have it."""
        arrays, spaces = zip(*(self._array(c, norb, nelec) for c in vectors))
        if len({space.without_symmetry() for space in spaces}) > 1:
            raise ValueError("bra and ket differ in orbitals or electrons")
        states = States.of(arrays, spaces[0], self._resources())
        if not all(map(fills, states.parts, arrays)):
            space = spaces[0].without_symmetry()
            return States.of(arrays, space, self._resources())
        return states

    def _array(
        self, ci: Any, norb: int | None, nelec: Electrons | None
    ) -> tuple[Array, Determinants]:
        """Return a vector as [alpha string, beta string]."""
        if isinstance(ci, (list, tuple)) and len(ci) > 1 and any(
            isinstance(item, Root) for item in ci
        ):
            raise TypeError(f"expected one root, not a {type(ci).__name__}")
        array = real("a CI vector", ci)
        if isinstance(ci, Root) and ci.solution is not None:
            space = ci.solution.determinants
        elif norb is None or nelec is None:
            raise TypeError("an array that is no root needs norb and nelec")
        else:
            ids = [] if self.orbsym is None else self.orbsym
            irreps = [g % 10 for g in ids] if len(ids) == norb else [0] * norb
            space = Determinants(tuple(map(int, irreps)), self._nelec(nelec))
        if array.size != math.prod(space.shape):
            raise ValueError(
                f"a CI vector has shape {array.shape}, but {space.electrons} "
                f"electrons in {len(space.irreps)} orbitals need {space.shape}"
            )
        return array.reshape(space.shape), space

    def _nelec(self, nelec: Electrons) -> tuple[int, int]:
        return split(nelec, self.spin)

    def large_ci(
        self, ci: Any, norb: int, nelec: Electrons, tol: float = 0.1,
        return_strs: bool = True,
    ) -> Any:
        """Return the coefficients above tol; of a handle, the leading ones."""
        if not isinstance(ci := self._revived(ci), Handle):
            nelec = self._nelec(nelec)
            return _pyscf("addons").large_ci(ci, norb, nelec, tol, return_strs)

        def string(occupation: str, spin: str) -> Any:
            orbitals = np.flatnonzero([c in spin + "2" for c in occupation])
            bits = sum(1 << p for p in orbitals.tolist())
            return bin(bits) if return_strs else orbitals

        leading = ci.result.states[ci.index].leading
        return [
            (value, string(occupation, "a"), string(occupation, "b"))
            for k, (occupation, value) in enumerate(leading.items())
            if k == 0 or abs(value) > tol
        ]

    def make_rdm123(self, ci: Any, *args: Any, **options: Any) -> Any:
        """Return dm1, dm2 and dm3[p,q,r,s,t,u] = <p† r† t† u s q>."""
        ci = self._revived(ci)
        if not isinstance(ci, Handle):
            name = "make_rdm123"
            return self._by_pyscf("direct_spin1", name, ci, *args, **options)
        if not options.get("reorder", args[3] if len(args) > 3 else True):
            return Intermediates(ci.solution, ci.index).densities
        state = ci.result.states[ci.index]
        return state.rdm1, state.rdm2, ci.solution.states.three(state._index)

    # What only PySCF's own methods call is left to its own routines.

    def _by_pyscf(
        self, module: str, name: str, ci: Any, norb: int, nelec: Electrons,
        *args: Any, **options: Any,
    ) -> Any:
        function = getattr(_pyscf(module), name)
        ci = np.asarray(ci)
        return function(ci, norb, self._nelec(nelec), *args, **options)

    def contract_ss(self, ci: Any, norb: int, nelec: Electrons) -> Any:
        """Return S² times an array."""
        return self._by_pyscf("spin_op", "contract_ss", ci, norb, nelec)

    def trans_rdm12(
        self, bra: Any, ket: Any, norb: int, nelec: Electrons,
        *args: Any, **options: Any,
    ) -> Any:
        """Return trans_rdm1 and t[p,q,r,s] = <bra|p† r† s q|ket>."""
        return _pyscf().trans_rdm12(
            bra, ket, norb, self._nelec(nelec), *args, **options
        )

    def trans_rdm12s(
        self, bra: Any, ket: Any, norb: int, nelec: Electrons,
        *args: Any, **options: Any,
    ) -> Any:
        """Return trans_rdm12 by spin."""
        return _pyscf().trans_rdm12s(
            bra, ket, norb, self._nelec(nelec), *args, **options
        )

    def absorb_h1e(
        self, h1e: Any, eri: Any, norb: int, nelec: Electrons, fac: float = 1
    ) -> Any:
        """Return the operator for contract_2e; with fac=0.5 it is H."""
        nelec = self._nelec(nelec)
        return _routines(h1e).absorb_h1e(h1e, eri, norb, nelec, fac)

    def contract_1e(
        self, h1e: Any, ci: Any, norb: int, nelec: Electrons,
        link_index: Any = None, **_: Any,
    ) -> Any:
        """Return a one-electron operator times an array."""
        nelec = self._nelec(nelec)
        return _routines(h1e).contract_1e(h1e, ci, norb, nelec, link_index)

    def contract_2e(
        self, eri: Any, ci: Any, norb: int, nelec: Electrons,
        link_index: Any = None, **_: Any,
    ) -> Any:
        """Return an operator of absorb_h1e times an array."""
        module = _pyscf("direct_uhf") if isinstance(eri, tuple) else _pyscf()
        nelec = self._nelec(nelec)
        return module.contract_2e(eri, ci, norb, nelec, link_index)

    def make_hdiag(
        self, h1e: Any, eri: Any, norb: int, nelec: Electrons
    ) -> Any:
        """Return the diagonal of H."""
        return _routines(h1e).make_hdiag(h1e, eri, norb, self._nelec(nelec))

    def energy(
        self, h1e: Any, eri: Any, ci: Any, norb: int, nelec: Electrons
    ) -> float:
        """Return <ci|H|ci>, without ecore."""
        return float(_routines(h1e).energy(
            h1e, eri, np.asarray(ci), norb, self._nelec(nelec)
        ))


def _routines(h1e: Any) -> Any:
    return _pyscf("direct_uhf") if np.ndim(h1e) == 3 else _pyscf()


def _shared_result(bra: Any, ket: Any) -> Result:
    result: Result = bra.result if isinstance(bra, Handle) else ket.result
    if any(getattr(ci, "result", None) is not result for ci in (bra, ket)):
        raise ValueError(
            "roots that are too large for arrays must come from one call of "
            "kernel"
        )
    return result
