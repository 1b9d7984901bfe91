"""Hold the error bars of properties against exact values. It needs PySCF.

usage: properties.py fit|check

fit gives the factor by which the constant scatter must change for 98% of its
bars to hold. check tries other molecules.
"""

from __future__ import annotations

import sys
from typing import Iterator

import numpy as np
from pyscf import gto, scf

import wtpm

WATER = "O 0 0 -0.0699; H 0 0.7575 0.5184; H 0 -0.7575 0.5184"
FORMALDEHYDE = "C 0 0 0; O 0 0 1.208; H 0 0.943 -0.587; H 0 -0.943 -0.587"

# The atoms, the basis, the unpaired electrons and the frozen orbitals.
MOLECULES = dict(
    fit=[
        (WATER, "6-31g", 0, 1),
        ("F 0 0 0; H 0 0 1.1", "6-31+g", 0, 1),
        ("B 0 0 0; H 0 0 1.23", "aug-cc-pvdz", 0, 1),
        ("C 0 0 0; H 0 .99 .42; H 0 -.99 .42", "6-31g*", 2, 1),
        ("N 0 0 0; H 0 .8 .64; H 0 -.8 .64", "6-31g", 1, 1),
        ("H 0 0 -1.06; C 0 0 0; N 0 0 1.16", "sto-3g", 0, 0),
        (FORMALDEHYDE, "sto-3g", 0, 0),
        ("Li 0 0 0; H 0 0 2.2", "aug-cc-pvdz", 0, 0),
    ],
    check=[
        ("S 0 0 0; H 0 .96 .93; H 0 -.96 .93", "6-31g", 0, 5),
        ("O 0 0 0; H 0 0 1.3", "cc-pvdz", 1, 1),
        ("Be 0 0 0; O 0 0 1.33", "6-31g", 0, 2),
        ("N 0 0 0; H 0 0 1.04", "cc-pvdz", 2, 1),
        ("Al 0 0 0; H 0 0 1.65", "aug-cc-pvdz", 0, 5),
        ("O 0 0 0; O 0 1.09 .67; O 0 -1.09 .67", "sto-3g", 0, 0),
        ("Si 0 0 0; H 0 1.09 1.05; H 0 -1.09 1.05", "6-31g*", 0, 5),
    ],
)
RUNS = [("sparse", 3e-3), ("sparse", 4e-4), ("sparse", 5e-5), ("dense", 1e-4)]


def misses(
    found: wtpm.Result, exact: wtpm.Result
) -> Iterator[tuple[float, float, float]]:
    """Give the error of each value, its bar, and that of the variational."""
    for state in found.states:
        alike = [s for s in exact.states
                 if (s.term, s.irrep) == (state.term, state.irrep)]
        twin = min(alike, key=lambda s: abs(s.energy - state.energy))
        for name, own in state.operators.items():
            true = twin.operators[name]
            if own.error > 1e-9:
                yield (abs(own.value - true.value), own.error,
                       abs(own.variational - true.value))
            if own.transition_error > 1e-9 and (
                found.states[0].irrep == exact.states[0].irrep
            ):
                miss = abs(abs(own.transition) - abs(true.transition))
                yield miss, own.transition_error, np.nan


def main(purpose: str) -> None:
    rows = []
    for atoms, basis, spin, frozen in MOLECULES[purpose]:
        mol = gto.M(atom=atoms, basis=basis, spin=spin, symmetry=True)
        mf = scf.RHF(mol).run(verbose=0)

        def solve(space: str, tol: float, states: int = 4) -> wtpm.Result:
            return wtpm.solve(mf, states=states, multiplicity=spin + 1,
                              frozen=frozen, tol=tol,
                              flags=[f"--space={space}"])

        exact = solve("dense", 1e-10, states=5)  # with both of a last pair
        others = [solve(*run) for run in RUNS]
        rows += [row for found in others for row in misses(found, exact)]
    errors, bars, variational = np.transpose(rows)
    ratios, moved = errors / bars, abs(errors - variational) > 0
    print(f"{len(ratios)} bars, of which {np.sum(ratios > 1)} fail, "
          f"at worst {ratios.max():.2f} times")
    print(f"median bar over error: {1 / np.median(ratios):.1f}")
    print("median error over that of the variational value: "
          f"{np.median(errors[moved] / variational[moved]):.2f}")
    if purpose == "fit":
        print(f"multiply scatter by {np.quantile(ratios, 0.98):.2f}")


if __name__ == "__main__":
    if sys.argv[1:] not in (["fit"], ["check"]):
        sys.exit(__doc__)
    main(sys.argv[1])
