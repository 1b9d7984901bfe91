"""The three sources of a Hamiltonian, in the form that a worker takes."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Any, Iterable, Sequence

from numpy.typing import ArrayLike

from ._integrals import SOURCE, Array, Electrons, Integrals, split, symmetry
from ._molecule import Molecule, is_field
from ._wavefunction import Words, words_of

# So many determinants of each irrep stay with a result.
_KEPT = 1_000_000


@dataclass
class Problem:
    """A file, arrays or a molecule, with the flags that choose its sector."""

    name: str
    flags: dict[str, object]
    integrals: Integrals | None = None
    molecule: Molecule | None = None
    strings: tuple[Words, Words] | None = None
    fields: dict[str, Any] = field(default_factory=dict)

    @property
    def arrays(self) -> list[Array]:
        if self.integrals is None:
            return []
        words = [w.view("<f8") for w in self.strings or ()]
        return self.integrals.one + self.integrals.two + words

    def confine(self, strings: Sequence[Iterable[int]], grow: bool) -> None:
        """Keep the states to the product of two lists, or start from it."""
        if self.integrals is None or self.flags.get("frozen"):
            raise TypeError("strings need a mean field, or arrays over the "
                            "correlated orbitals alone")
        if len(strings) != 2:
            raise ValueError("strings is a pair of lists, alpha and beta")
        electrons = self.fields["molecule"]["electrons"]
        alpha, beta = (
            words_of(own, self.integrals.norb, count)
            for own, count in zip(strings, electrons)
        )
        self.strings = alpha, beta
        most = _KEPT if grow else len(alpha) * len(beta)
        self.fields.update(strings=True, keepsake=dict(most=most))


def problem_of(
    source: Any, eri: ArrayLike | None, nelec: Electrons | None, ecore: float,
    orbsym: Sequence[int] | None, multiplicity: int | None, ms2: int | None,
    irrep: int | str | None, frozen: int | Sequence[int] | None,
) -> Problem:
    """Check the arguments of solve that say what is to be solved."""
    is_file = isinstance(source, (str, os.PathLike))
    known = is_file or isinstance(source, Molecule) or is_field(source)
    if known and (ecore or any(x is not None for x in (eri, nelec, orbsym))):
        kind = "file" if is_file else "mean field"
        raise TypeError(f"a {kind} has its own eri, nelec, ecore, orbsym")
    if is_file:
        flags = dict(ms2=ms2, irrep=irrep, frozen=frozen)
        return Problem(os.fspath(source), dict(flags))
    molecule = None
    if known:
        molecule = source
        if not isinstance(molecule, Molecule):
            molecule = Molecule(source, frozen)
        if ms2 is None:
            ms2 = molecule.spin
            if multiplicity and (multiplicity + ms2) % 2:  # else it is refused
                ms2 = min(ms2, multiplicity - 1)
        integrals, nelec = molecule.integrals(), molecule.electrons
        orbsym, irrep, frozen = molecule.irreps, molecule.irrep(irrep), None
    elif hasattr(source, "intor"):
        raise TypeError("give a mean field, such as scf.RHF(mol).run()")
    elif eri is None or nelec is None:
        raise TypeError("an array h1e needs eri and nelec")
    else:
        integrals = Integrals(source, eri, ecore)
    assert nelec is not None
    electrons = split(nelec, ms2)
    labels, irrep = symmetry(orbsym, irrep, integrals.norb, sum(electrons))
    problem = Problem(SOURCE, dict(irrep=irrep, frozen=frozen))
    problem.integrals, problem.molecule = integrals, molecule
    if molecule and any(molecule.irreps):  # for the program's notes
        problem.flags["point_group"] = molecule.subgroup
    problem.fields["molecule"] = integrals.molecule(electrons, labels)
    if not frozen:
        problem.fields["keepsake"] = dict(most=_KEPT)
    return problem
