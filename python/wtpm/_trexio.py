"""Write one state of a PySCF molecule through TREXIO's C library."""

from __future__ import annotations

import ctypes
import ctypes.util
import glob
import math
import os
import sys
from typing import Any, Sequence

import numpy as np
from numpy.typing import NDArray

from ._binary import Error, PathLike
from ._files import replacing
from ._integrals import Array


def write_trexio(
    path: PathLike, mol: Any, orbitals: Array,
    occupied: Sequence[NDArray[np.bool_]], coefficients: Array, energy: float,
) -> None:
    """Write determinants, as occupied[spin][determinant, orbital]."""
    basis, order = _basis(mol)
    count = orbitals.shape[1]
    items = dict(
        metadata_code_num=1, metadata_code=["wtpm"], pbc_periodic=0,
        nucleus_num=mol.natm, nucleus_charge=mol.atom_charges().astype(float),
        nucleus_coord=mol.atom_coords(),
        nucleus_label=[mol.atom_pure_symbol(a) for a in range(mol.natm)],
        nucleus_repulsion=mol.energy_nuc(),
        electron_up_num=int(occupied[0][0].sum()),
        electron_dn_num=int(occupied[1][0].sum()),
        **basis, **_pseudopotentials(mol),
        mo_type="CI", mo_num=count, mo_coefficient=orbitals[order].T.copy(),
        mo_occupation=sum(coefficients**2 @ spin for spin in occupied),
        mo_spin=[0] * count,
        state_num=1, state_id=0, state_energy=energy,
    )
    padding = (0, 0), (0, -count % 64)
    words = np.hstack([
        np.packbits(np.pad(spin, padding), 1, "little") for spin in occupied
    ])
    words = np.ascontiguousarray(words).view(np.int64)
    with replacing(path) as temporary:
        file = _File(temporary)
        try:
            for name, value in items.items():
                file.write(name, value)
            file.write_list("determinant_list", words)
            file.write_list("determinant_coefficient", coefficients)
        finally:
            file.close()


def library() -> ctypes.CDLL:
    """Return that of Python's own environment, or else the system's."""
    found = glob.glob(os.path.join(glob.escape(sys.prefix), "lib/libtrexio.*"))
    shared = [path for path in found if not path.endswith((".a", ".la"))]
    name = min(shared, default=None) or ctypes.util.find_library("trexio")
    if name is None:
        raise Error("the library libtrexio is missing: install conda-forge's "
                    "package trexio")
    trexio = ctypes.CDLL(name)
    trexio.trexio_open.restype = ctypes.c_void_p
    trexio.trexio_string_of_error.restype = ctypes.c_char_p
    return trexio


class _File:
    """A new file in HDF5."""

    def __init__(self, path: str) -> None:
        self._library, code, hdf5 = library(), ctypes.c_int32(), 0
        self._handle = ctypes.c_void_p(self._library.trexio_open(
            os.fsencode(path), ctypes.c_char(b"w"), hdf5, ctypes.byref(code)
        ))
        self._check("open", code.value)

    def _check(self, name: str, code: int) -> None:
        if code:
            text = self._library.trexio_string_of_error(code).decode()
            raise Error(f"trexio_{name} failed: {text}")

    def _call(self, name: str, *arguments: Any) -> None:
        function = getattr(self._library, f"trexio_{name}", None)
        if function is None:
            raise Error(f"libtrexio is too old: it has no trexio_{name}")
        self._check(name, function(self._handle, *arguments))

    def write(self, name: str, value: Any) -> None:
        """Write a text or a number, or an array of either."""
        array = np.asarray(value)
        if array.dtype.kind == "U":
            texts = [text.encode() for text in array.flat]
            given = (ctypes.c_char_p * len(texts))(*texts)
            self._call(f"write_{name}", given if array.ndim else texts[0],
                       1 + max(map(len, texts)))
            return
        kind = np.float64 if array.dtype.kind == "f" else np.int64
        data: NDArray[Any] = np.array(array, kind, order="C")
        self._call(f"write_{name}_64", np.ctypeslib.as_ctypes(data))

    def write_list(self, name: str, rows: NDArray[Any]) -> None:
        self._call(f"write_{name}", ctypes.c_int64(0),
                   ctypes.c_int64(len(rows)), np.ctypeslib.as_ctypes(rows))

    def close(self) -> None:
        self._call("close")


def _basis(mol: Any) -> tuple[dict[str, Any], list[int]]:
    """Return the groups basis and ao, and PySCF's number of each function.

    TREXIO has one contraction to a shell, and its solid harmonics lack the
    factor √((2l+1)/4π), as do PySCF's Cartesian functions from d on.
    """
    atoms: list[int] = []
    momenta, shells, functions = [], [], []
    exponents: list[float] = []
    weights: list[float] = []
    factors: list[float] = []
    order: list[int] = []
    for i in range(mol.nbas):
        ell, own = int(mol.bas_angular(i)), mol.bas_exp(i)
        angular = math.sqrt((2 * ell + 1) / (4 * math.pi))
        for contraction in mol.bas_ctr_coeff(i).T:
            places = _components(ell, mol.cart)
            order += [len(order) + place for place in places]
            functions += [len(atoms)] * len(places)
            shells += [len(atoms)] * len(own)
            atoms.append(int(mol.bas_atom(i)))
            momenta.append(ell)
            exponents += own.tolist()
            weights += contraction.tolist()
            scale = 1 if mol.cart and ell > 1 else angular
            factors += (scale * mol.gto_norm(ell, own)).tolist()
    return dict(
        basis_type="Gaussian", basis_shell_num=len(atoms),
        basis_prim_num=len(shells), basis_nucleus_index=atoms,
        basis_shell_ang_mom=momenta, basis_shell_factor=[1.0] * len(atoms),
        basis_r_power=[0] * len(atoms), basis_shell_index=shells,
        basis_exponent=exponents, basis_coefficient=weights,
        basis_prim_factor=factors,
        ao_cartesian=int(mol.cart), ao_num=len(order), ao_shell=functions,
        ao_normalization=[1.0] * len(order),
    ), order


def _components(ell: int, cartesian: bool) -> list[int]:
    """Return PySCF's places of TREXIO's m = 0, +1, -1, +2, …"""
    if cartesian:
        return list(range((ell + 1) * (ell + 2) // 2))
    if ell == 1:
        return [2, 0, 1]
    return [ell] + [ell + s * m for m in range(1, ell + 1) for s in (1, -1)]


def _pseudopotentials(mol: Any) -> dict[str, Any]:
    """Return the group ecp. A local term has the momentum after the last."""
    if not mol.has_ecp():
        return {}
    if mol._pseudo or mol.has_ecp_soc():
        raise ValueError("TREXIO takes only scalar, semilocal potentials")
    local, terms = [0] * mol.natm, []
    for atom, ell in mol._ecpbas[:, :2].tolist():
        local[atom] = max(local[atom], ell + 1)
    for atom, ell, count, power, _, first, second, _ in mol._ecpbas.tolist():
        terms += [
            (atom, local[atom] if ell < 0 else ell, mol._env[first + k],
             mol._env[second + k], power - 2) for k in range(count)
        ]
    names = "nucleus_index ang_mom exponent coefficient power".split()
    return dict(
        ecp_max_ang_mom_plus_1=local, ecp_num=len(terms),
        ecp_z_core=[int(mol.atom_nelec_core(a)) for a in range(mol.natm)],
        **{f"ecp_{name}": list(v) for name, v in zip(names, zip(*terms))},
    )
