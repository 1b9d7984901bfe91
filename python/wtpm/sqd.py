"""A solver for sample-based quantum diagonalisation by qiskit-addon-sqd.

    diagonalize_fermionic_hamiltonian(..., sci_solver=wtpm.sqd.solve_sci_batch)

It needs neither that package nor PySCF to be installed.
"""

from __future__ import annotations

import importlib
from types import SimpleNamespace
from typing import Any, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._solve import solve
from ._vectors import TUNING, multiplet

__all__ = ["solve_sci_batch"]


def solve_sci_batch(
    ci_strings: Iterable[Sequence[Sequence[int]]],
    one_body_tensor: ArrayLike,
    two_body_tensor: ArrayLike,
    norb: int,
    nelec: tuple[int, int],
    *,
    spin_sq: float | None = None,
    root: int = 0,
    rdm: int = 1,
    tol: float = 1e-8,
    **options: Any,
) -> list[Any]:
    """Return an SCIResult for each pair of lists of alpha and beta strings.

    spin_sq is the wanted S(S+1), and root the number of the state, from 0.
    rdm=2 adds the two-particle density matrix. Other options are those of
    wtpm.solve; what tunes PySCF's iteration has no effect.
    """
    if np.shape(one_body_tensor)[-1:] != (norb,):
        raise ValueError(f"one_body_tensor is not over norb={norb} orbitals")
    if spin_sq is not None:
        options["multiplicity"] = whole = round(multiplet(spin_sq))
        if abs(whole**2 - 1 - 4 * spin_sq) > 1e-3:
            raise ValueError(f"spin_sq={spin_sq} is not of the form S(S+1)")
    options = {k: v for k, v in options.items() if k not in TUNING}
    if isinstance(megabytes := options.get("max_memory"), (int, float)):
        options["max_memory"] = f"{megabytes}MB"  # as in PySCF
    try:
        fermion = importlib.import_module("qiskit_addon_sqd.fermion")
        new_result, new_state = fermion.SCIResult, fermion.SCIState
    except ImportError:
        new_result = new_state = SimpleNamespace
    results = []
    for alpha, beta in ci_strings:
        state = solve(
            one_body_tensor, two_body_tensor, nelec, strings=(alpha, beta),
            states=root + 1, rdm=max(rdm, 1), tol=tol, **options,
        ).states[root]
        assert state.rdm1s is not None
        kind = np.int64 if norb < 64 else object
        results.append(new_result(
            energy=state.energy,
            sci_state=new_state(
                amplitudes=state.amplitudes, ci_strs_a=np.asarray(alpha, kind),
                ci_strs_b=np.asarray(beta, kind), norb=norb, nelec=nelec,
            ),
            orbital_occupancies=tuple(np.diag(d).copy() for d in state.rdm1s),
            rdm1=state.rdm1, rdm2=state.rdm2 if rdm == 2 else None,
        ))
    return results
