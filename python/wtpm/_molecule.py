"""From a PySCF mean field to integrals and operators, and back to names."""

from __future__ import annotations

import contextlib
import importlib
import operator
from collections import Counter
from typing import Any, Mapping, Sequence

import numpy as np

from ._binary import PathLike
from ._files import replacing
from ._integrals import Array, Integrals

_SUBGROUPS = {"Dooh": "D2h", "Coov": "C2v", "SO3": "D2h"}
_GREEK = "Sigma Pi Delta Phi Gamma H I".split()
_LETTERS = "SPDFGHIKLMNOQ"
UNCONVERGED = "the mean field has not converged"


def _pyscf(name: str) -> Any:
    return importlib.import_module(f"pyscf.{name}")


def is_field(source: object) -> bool:
    """Tell whether that is a mean field or a CASCI."""
    return hasattr(source, "mol") and hasattr(source, "mo_coeff")


def moved(mol: Any, geometry: Any) -> Any:
    """Return another geometry, with the same axes if they still suit it.

    PySCF would choose them anew, and so could exchange B1 and B2.
    """
    new, symm = mol.set_geom_(geometry, inplace=False), _pyscf("symm")
    if mol.symmetry and new.groupname == mol.groupname not in _SUBGROUPS:
        with contextlib.suppress(RuntimeError):
            new.symm_orb, new.irrep_id = symm.symm_adapted_basis(
                new, new.groupname, new._symm_orig, mol._symm_axes
            )
            new.irrep_name = [
                symm.irrep_id2name(new.groupname, g) for g in new.irrep_id
            ]
            new._symm_axes = mol._symm_axes
    return new


class Molecule:
    """The frozen and the correlated orbitals of a mean field or a CASCI."""

    def __init__(self, field: Any, frozen: int | Sequence[int] | None) -> None:
        if field.mo_coeff is None:
            raise ValueError("the mean field has no orbitals: run it first")
        self.mol, self.notes = field.mol.copy(), list[str]()
        self._field = getattr(field, "_scf", field)
        orbitals = np.asarray(field.mo_coeff)
        if (hasattr(self.mol, "lattice_vectors") or np.iscomplexobj(orbitals)
                or orbitals.shape[-2] != self.mol.nao):
            raise ValueError("the orbitals must be a molecule's, real, and "
                             "of one spin each: use RHF, ROHF or UHF")
        if not getattr(field, "converged", True) and field is self._field:
            self.notes.append(UNCONVERGED)
        if any(hasattr(own, "with_solvent") for own in (field, self._field)):
            self.notes.append("the solvent has shaped the orbitals, but the "
                              "energies are those of the molecule alone")
        if orbitals.ndim == 3:
            self.notes.append("both spins use the alpha orbitals")
            if hasattr(self._field, "xc"):
                self._field = self._field.to_hf()
            orbitals, self._field = orbitals[0], self._field.to_rhf()
        core, active = _divide(field, frozen, orbitals.shape[1])
        self.core, self.active = orbitals[:, core], orbitals[:, active]
        self.electrons = self.mol.nelectron - 2 * len(core)
        alpha, beta = getattr(field, "nelecas", self.mol.nelec)
        self.spin = int(alpha - beta)
        self.group = self.mol.groupname if self.mol.symmetry else "C1"
        ids = self._ids(orbitals)
        self.irreps = [ids[p] % 10 for p in active]
        names = self._orbital_names(ids)
        self.orbital_names = [names[p] for p in active]

    def _ids(self, orbitals: Array) -> list[int]:
        """Return PySCF's irrep ids."""
        mol = self.mol
        if self.group != "C1":
            try:
                return list(map(int, _pyscf("symm").label_orb_symm(
                    mol, mol.irrep_id, mol.symm_orb, orbitals
                )))
            except ValueError:
                self.notes.append(f"the orbitals break {self.group}, so the "
                                  "states have no symmetry")
                self.group = "C1"
        return [0] * orbitals.shape[1]

    def _orbital_names(self, ids: list[int]) -> list[str]:
        names = []
        for p, own in enumerate(ids):
            name = _pyscf("symm").irrep_id2name(self.group, own).lower()
            count = ids[:p + 1].count(own)
            if self.group == "SO3":
                name = name[0]
                count += _LETTERS.index(name.upper())
            elif self.group in _SUBGROUPS:
                size = int(name[1]) if name[0] == "e" else 0
                name = _GREEK[size].lower() + self._parity(own % 10)
            names.append(f"{count}{name}")
        return names

    def _parity(self, irrep: int) -> str:
        return "" if self.subgroup == "C2v" else "_" + "gu"[irrep // 4]

    @property
    def subgroup(self) -> str:
        """The group that the program works in."""
        return _SUBGROUPS.get(self.group, self.group)

    def formula(self) -> str:
        counts = Counter(self.mol.elements)
        return "".join(e + str(n) * (n > 1) for e, n in sorted(counts.items()))

    def has_frame_of(self, other: Molecule) -> bool:
        """Tell whether the names of irreps mean the same for both."""
        if self.group != other.group or self.group == "C1":
            return bool(self.group == other.group)
        cosines = np.sum(self.mol._symm_axes * other.mol._symm_axes, axis=1)
        return bool(np.all(cosines**2 > 0.5))

    def irrep(self, irrep: int | str | None) -> int | str | None:
        """Return the id of an irrep that may be given by name."""
        if not isinstance(irrep, str) or irrep == "all" or irrep.isdigit():
            return irrep
        symm = _pyscf("symm")
        for group in self.subgroup, self.group:
            try:
                number = int(symm.irrep_name2id(group, irrep)) % 10
            except (KeyError, ValueError, IndexError, RuntimeError):
                continue
            if group != self.subgroup:
                self.notes.append(
                    f"{irrep} is searched as {self.symbol(number, None)} of "
                    f"{self.subgroup}, which has other terms too"
                )
            return number
        names = ", ".join(symm.param.IRREP_ID_TABLE[self.subgroup])
        raise ValueError(f"{self.subgroup} has no irrep {irrep!r}: {names}")

    def integrals(self) -> Integrals:
        mc = _pyscf("mcscf").CASCI(
            self._field, self.active.shape[1], (self.electrons, 0),
            ncore=self.core.shape[1],
        )
        mc.mo_coeff = np.hstack([self.core, self.active])
        h1e, ecore = mc.get_h1eff()
        return Integrals(h1e, mc.get_h2eff(), ecore)

    def _centre(self) -> Array:
        charges = self.mol.atom_charges()
        centre: Array = charges @ self.mol.atom_coords() / charges.sum()
        return centre

    def operators(self, more: Mapping[str, Array]) -> dict[str, Array]:
        """Return the dipole, r² and more, as a file of operators has them.

        Those that are given are over the atomic orbitals.
        """
        mol = self.mol
        with mol.with_common_orig((0, 0, 0)):
            matrices = dict(zip("xyz", -mol.intor_symmetric("int1e_r")))
        with mol.with_common_orig(self._centre()):
            matrices["r2"] = mol.intor_symmetric("int1e_r2")
        for name, matrix in more.items():
            if name in matrices or matrix.shape != (mol.nao, mol.nao):
                raise ValueError(
                    f"the operator {name} must be a matrix over the {mol.nao} "
                    "atomic orbitals, and not be named x, y, z or r2"
                )
        nuclear = dict(zip("xyz", mol.atom_charges() @ mol.atom_coords()))
        arrays = {}
        for name, matrix in {**matrices, **more}.items():
            arrays[name] = self.active.T @ matrix @ self.active
            frozen = 2 * np.sum(self.core * (matrix @ self.core))
            arrays[f"{name}_constant"] = frozen + nuclear.get(name, 0.0)
        return arrays

    def _turns_of_basis(self) -> Sequence[Array]:
        if self.mol.topgroup not in _SUBGROUPS or self.group == "C1":
            return []
        with self.mol.with_common_orig(self._centre()):
            turns = self.mol.intor("int1e_cg_irxp")
        if self.mol.topgroup == "SO3":
            return list(turns) if self.subgroup == "D2h" else []
        axis = self.mol._symm_axes[2]
        bonds = self.mol.atom_coords() - self._centre()
        whole = self.subgroup == _SUBGROUPS[self.mol.topgroup]
        if not whole or not np.allclose(np.cross(bonds, axis), 0, atol=1e-4):
            return []
        return [np.tensordot(axis, turns, 1)]

    def turns(self) -> Sequence[Array]:
        """Return r × ∇ about the axis of a linear molecule, or an atom's."""
        turns, overlap = [], self.mol.intor("int1e_ovlp")
        for turn in self._turns_of_basis():
            turned = turn @ self.active
            turns.append(own := self.active.T @ turned)
            lost = turned.T @ np.linalg.solve(overlap, turned) - own.T @ own
            if np.linalg.eigvalsh(lost)[-1] > 0.5:  # 1 if a partner is missing
                self.notes.append(
                    "only part of a degenerate shell is correlated, so the "
                    f"terms are those of {self.subgroup}"
                )
                return []
        return turns

    def symbol(self, irrep: int, momentum_squared: float | None) -> str:
        """Name the symmetry of a state of some irrep, given its <L²>."""
        if momentum_squared is None:
            return str(_pyscf("symm").irrep_id2name(self.subgroup, irrep))
        squared = max(momentum_squared, 0)
        if self.mol.topgroup == "SO3":
            size = round((squared + 0.25)**0.5 - 0.5)
            return _LETTERS[:size + 1][-1] + "o" * (irrep // 4)
        odd = irrep % 4 // 2
        sizes = range(odd, len(_GREEK), 2)
        size = min(sizes, key=lambda m: abs(m**2 - squared))
        sign = "" if size else "+" if irrep in (0, 5) else "-"
        return f"{_GREEK[size]}{self._parity(irrep)}{sign}"

    def natural_orbitals(self, rdm1: Array) -> tuple[Array, Array, list[str]]:
        """Return occupations, descending, with their orbitals and irreps."""
        irreps = np.array(self.irreps)
        values, vectors = np.zeros(len(rdm1)), np.zeros_like(rdm1)
        for irrep in set(self.irreps):
            own = irreps == irrep
            block = np.ix_(own, own)
            values[own], vectors[block] = np.linalg.eigh(rdm1[block])
        order = np.argsort(-values, kind="stable")
        orbitals = np.hstack([self.core, self.active @ vectors[:, order]])
        names = [self.symbol(g % 10, None) for g in self._ids(orbitals)]
        frozen = np.full(self.core.shape[1], 2.0)
        return np.append(frozen, values[order]), orbitals, names

    def write_molden(self, path: PathLike, rdm1: Array) -> None:
        occupations, orbitals, names = self.natural_orbitals(rdm1)
        with replacing(path) as temporary:
            _pyscf("tools.molden").from_mo(
                self.mol, temporary, orbitals, symm=names, occ=occupations,
                ene=-occupations,
            )

    def local(self) -> Array:
        """Return the orbitals over orthogonal ones that move with atoms."""
        values, vectors = np.linalg.eigh(self.mol.intor("int1e_ovlp"))
        local: Array = vectors * np.sqrt(abs(values)) @ vectors.T @ self.active
        return local

    def __getstate__(self) -> dict[str, Any]:
        return dict(vars(self), _field=None)


def _divide(
    field: Any, frozen: int | Sequence[int] | None, count: int
) -> tuple[list[int], list[int]]:
    """Return the numbers of the frozen orbitals and of the correlated."""
    if hasattr(field, "ncas"):
        if frozen or np.ndim(field.ncore):
            raise ValueError("a CASCI must be restricted, and takes no frozen")
        first = field.ncore
        return list(range(first)), list(range(first, first + field.ncas))
    filling = np.asarray(field.mo_occ).reshape(-1, count).sum(axis=0)
    if frozen is None or isinstance(frozen, (int, np.integer)):
        pairs = np.flatnonzero(filling == 2).tolist()
        if not 0 <= (frozen or 0) <= len(pairs):
            raise ValueError(f"frozen={frozen}, but the mean field has "
                             f"{len(pairs)} doubly occupied orbitals")
        left_out = pairs[:frozen or 0]
    else:
        left_out = sorted(set(map(operator.index, frozen)))
    for p in left_out:
        if not 0 <= p < count or filling[p] not in (0, 2):
            raise ValueError(f"orbital {p} cannot be frozen: only full or "
                             f"empty ones can, from 0 to {count - 1}")
    if len(left_out) == count:
        raise ValueError("no orbital is left to correlate")
    return ([p for p in left_out if filling[p]],
            [p for p in range(count) if p not in left_out])
