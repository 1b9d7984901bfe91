"""The methods of FCISolver through which PySCF's NEVPT2 reaches a state."""

from __future__ import annotations

import sys
from types import FrameType
from typing import Any, Callable

import numpy as np

from ._integrals import Array, Electrons, Integrals, real
from ._nevpt import Intermediates, Tensor
from ._roots import Handle, Root
from ._vectors import VectorMethods

# Below so many orbitals PySCF's own routines are as quick for an array.
_FEWEST_ORBITALS = 12


class NEVPTMethods(VectorMethods):
    """NEVPT2 first carries a root to natural orbitals, which solves nothing.

    It then asks for its density matrices and two intermediates.
    """

    # What was last carried, and the same as a handle if it is for wtpm.
    _carried: tuple[Any, Handle | None] | None = None
    _intermediates: Intermediates | None = None

    @property
    def transform_ci_for_orbital_rotation(self) -> Callable[..., Any]:
        """Carry an array to other orbitals: (ci, norb, nelec, u).

        Until the roots are arrays it is absent, so that PySCF turns to
        states_transform_ci_for_orbital_rotation.
        """
        if self._last is None or not self._last.arrays:
            raise AttributeError("the solver has no roots that are arrays")
        return self._carry

    def states_transform_ci_for_orbital_rotation(
        self, ci: Any, norb: int, nelec: Electrons, u: Any
    ) -> Any:
        """Carry a root, or a list of them, to the columns of u.

        For anything else return None, so that PySCF solves again.
        """
        ci = self._revived(ci)
        roots = ci if isinstance(ci, (list, tuple)) else [ci]
        if np.ndim(u) != 2 or not all(isinstance(c, Handle) for c in roots):
            return None
        turned = {
            found: found.seen_from(real("u", u))
            for found in {c.solution for c in roots}
        }
        carried = [Handle(turned[c.solution], c.index) for c in roots]
        self._carried = carried[-1], carried[-1]
        return carried if roots is ci else carried[0]

    def _carry(self, ci: Any, norb: int, nelec: Electrons, u: Any) -> Any:
        turn = self.states_transform_ci_for_orbital_rotation
        if (handle := turn(ci, norb, nelec, u)) is not None:
            return handle
        name = "transform_ci_for_orbital_rotation"
        array = self._by_pyscf("addons", name, ci, norb, nelec, u)
        self._carried = array, None
        if norb >= _FEWEST_ORBITALS and isinstance(ci, Root):
            if ci.solution and ci.unchanged():
                twin = turn(Handle(ci.solution, ci.index), norb, nelec, u)
                self._carried = array, twin
        return array

    @property
    def nevpt_intermediate(self) -> Callable[..., Array]:
        """Return A16 or A22 of a root: (tag, norb, nelec, ci).

        It is absent if the root is left to PySCF.
        """
        if self._carried is not None:
            ours = self._carried[1] is not None
        else:
            ours = self._last is not None and not self._last.arrays
        if not ours:
            raise AttributeError("PySCF computes NEVPT2 for this root")
        return self._intermediate

    def _make_dm123(self, ci: Any, *_: Any) -> tuple[Array, ...]:
        """Return the means of products of one, two and three E(pq)."""
        ci, self._intermediates = self._revived(ci), None
        if self._carried and ci is self._carried[0]:
            ci = self._carried[1]
        if not (isinstance(ci, Root) and ci.solution and ci.unchanged()):
            raise ValueError("NEVPT2 needs a root as kernel returned it")
        self._intermediates = Intermediates(ci.solution, ci.index)
        return tuple(d.view(Tensor) for d in self._intermediates.densities)

    def _intermediate(
        self, tag: str, norb: int, nelec: Electrons, ci: Any
    ) -> Array:
        if self._intermediates is None:
            self._make_dm123(ci)
        assert self._intermediates is not None
        matrix = self._intermediates.take(tag, _integrals_of(sys._getframe(1)))
        if tag == "A22":  # the last that PySCF asks for
            self._intermediates = None
        return matrix


def _integrals_of(caller: FrameType) -> Integrals | None:
    """Return those that NEVPT2 works with, which it does not pass.

    They are not the root's own once PySCF has mixed a nearly empty or full
    active orbital with the others, or in a solvent.
    """
    h1e, h2e = (caller.f_locals.get(name) for name in ("h1e", "h2e"))
    if h1e is None or h2e is None or "pyscf" not in caller.f_code.co_filename:
        return None
    return Integrals(h1e, h2e.transpose(0, 2, 1, 3), 0.0)
