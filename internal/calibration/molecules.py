"""Write the calibration's integrals with PySCF: molecules.py DIRECTORY."""

import sys
from pathlib import Path
from typing import NamedTuple, Optional

import numpy
from pyscf import gto, mcscf, scf, symm
from pyscf.tools import fcidump

BOHR = 0.52917721092


class Molecule(NamedTuple):
    atoms: str  # in Å
    basis: str
    frozen: int
    unpaired: int = 0
    active: Optional[int] = None  # all other orbitals


def diatomic(a: str, b: str, length: float) -> str:
    return f"{a} 0 0 0; {b} 0 0 {length}"


def bent(centre: str, y: float, z: float) -> str:
    return f"{centre} 0 0 0; H 0 {y} {z}; H 0 {-y} {z}"


def methane(x: float) -> str:
    corners = [(x, -x, -x), (-x, x, -x), (-x, -x, x), (x, x, x)]
    return "C 0 0 0; " + "; ".join(f"H {a} {b} {c}" for a, b, c in corners)


def chain(element: str, atoms: int, spacing: float) -> str:
    return "; ".join(f"{element} 0 0 {spacing * i}" for i in range(atoms))


def circle(element: str, atoms: int, radius: float, z: float = 0) -> str:
    return "; ".join(
        f"{element} {radius * numpy.cos(a)} {radius * numpy.sin(a)} {z}"
        for a in 2 * numpy.pi * numpy.arange(atoms) / atoms
    )


def ring(element: str, atoms: int, side: float) -> str:
    return circle(element, atoms, side / 2 / numpy.sin(numpy.pi / atoms))


AMMONIA = "N 0 0 0; " + circle("H", 3, 1.77141 * BOHR, -0.71663 * BOHR)
ETHYNE = "C 0 0 0.6; C 0 0 -0.6; H 0 0 1.66; H 0 0 -1.66"
ETHENE = (
    "C 0 0 0.67; C 0 0 -0.67; H 0 0.92 1.23; H 0 -0.92 1.23; "
    "H 0 0.92 -1.23; H 0 -0.92 -1.23"
)

# The geometries and frozen cores of Yao et al.,
# J. Chem. Phys. 153, 124117 (2020).
G2 = {
    "ch4": (methane(1.18497 * BOHR), 1),
    "nh3": (AMMONIA, 1),
    "h2o": (bent("O", 1.43082 * BOHR, 1.10787 * BOHR), 1),
    "h2s": (bent("S", 1.81569 * BOHR, 1.75340 * BOHR), 5),
    "hf": (diatomic("H", "F", 1.73250 * BOHR), 1),
    "hcl": (diatomic("H", "Cl", 2.40826 * BOHR), 5),
    "lif": (diatomic("Li", "F", 2.95534 * BOHR), 2),
    "f2": (diatomic("F", "F", 2.66792 * BOHR), 2),
    "cl2": (diatomic("Cl", "Cl", 3.75658 * BOHR), 10),
    "cs": (diatomic("C", "S", 2.90262 * BOHR), 6),
    "co": (diatomic("C", "O", 2.15050 * BOHR), 2),
    "sio": (diatomic("Si", "O", 2.85349 * BOHR), 6),
    "p2": (diatomic("P", "P", 3.57800 * BOHR), 10),
    "co2": (f"C 0 0 0; O 0 0 {2.19208 * BOHR}; O 0 0 {-2.19208 * BOHR}", 3),
}
TRIPLE_ZETA = ["hf", "f2", "nh3", "cs", "cl2", "h2o", "co"]

MOLECULES = {
    **{
        f"{name}_{basis.replace('-', '')}_g2":
            Molecule(G2[name][0], basis, G2[name][1])
        for basis, names in [("cc-pvdz", list(G2)), ("cc-pvtz", TRIPLE_ZETA)]
        for name in names
    },
    "n2_631g": Molecule(diatomic("N", "N", 1.098), "6-31g", 2),
    "n2_631g_stretched": Molecule(diatomic("N", "N", 1.8), "6-31g", 2),
    "n2_631g_apart": Molecule(diatomic("N", "N", 2.6), "6-31g", 2),
    "c2_631g": Molecule(diatomic("C", "C", 1.5), "6-31g", 2),
    "co_631g_stretched": Molecule(diatomic("C", "O", 1.8), "6-31g", 2),
    "bn_631g": Molecule(diatomic("B", "N", 1.33), "6-31g", 2, 2),
    "o2_631g": Molecule(diatomic("O", "O", 1.208), "6-31g", 2, 2, 14),
    "o2_631g_stretched": Molecule(diatomic("O", "O", 2.0), "6-31g", 2, 2, 14),
    "no_631g_stretched": Molecule(diatomic("N", "O", 1.9), "6-31g", 2, 1, 14),
    "cn_631g": Molecule(diatomic("C", "N", 1.172), "6-31g", 2, 1),
    "cn_631g_stretched": Molecule(diatomic("C", "N", 2.0), "6-31g", 2, 1),
    "cs_631g_stretched": Molecule(diatomic("C", "S", 2.7), "6-31g", 6, 0, 15),
    "beo_631g": Molecule(diatomic("Be", "O", 1.33), "6-31g", 2),
    "mgo_631g": Molecule(diatomic("Mg", "O", 1.75), "6-31g", 6),
    "b2_ccpvdz": Molecule(diatomic("B", "B", 1.59), "cc-pvdz", 2, 2),
    "bh_augccpvdz": Molecule(diatomic("B", "H", 1.23), "aug-cc-pvdz", 1),
    "hf_ccpvdz_stretched": Molecule(diatomic("H", "F", 1.83), "cc-pvdz", 1),
    "lif_631g_stretched": Molecule(diatomic("Li", "F", 3.0), "6-31g", 2),
    "ch2_ccpvdz": Molecule(bent("C", 0.863, 0.699), "cc-pvdz", 1),
    "nh2_631gs": Molecule(bent("N", 0.798, 0.635), "6-31g*", 1, 1),
    "nh2_631g_stretched": Molecule(bent("N", 1.409, 1.121), "6-31g", 0, 1),
    "nh3_631g": Molecule(AMMONIA, "6-31g", 1),
    "ch4_631g": Molecule(methane(0.627), "6-31g", 1),
    "ch4_631g_stretched": Molecule(methane(0.92), "6-31g", 1),
    "hf_631g": Molecule(diatomic("H", "F", 0.917), "6-31g", 1),
    "c2h2_sto3g": Molecule(ETHYNE, "sto-3g", 2),
    "c2h4_sto3g": Molecule(ETHENE, "sto-3g", 2),
    "li6_ring": Molecule(ring("Li", 6, 3.0), "sto-3g", 6),
    "be4_ring": Molecule(ring("Be", 4, 2.1), "sto-3g", 4),
    "h11_sto3g_apart": Molecule(chain("H", 11, 1.8), "sto-3g", 0, 1),
    "h12_sto3g": Molecule(chain("H", 12, 1.0), "sto-3g", 0),
    "h12_sto3g_apart": Molecule(chain("H", 12, 2.2), "sto-3g", 0),
    "li10_apart": Molecule(chain("Li", 10, 5.5), "sto-3g", 10, 0, 10),
    "li11_ring_apart": Molecule(ring("Li", 11, 4.5), "sto-3g", 11, 1, 11),
    "ch4_631g_apart": Molecule(methane(1.5), "6-31g", 1),
    "nh2_631gs_apart": Molecule(bent("N", 2.0, 1.6), "6-31g*", 1, 1),
    "cr2_svp_stretched": Molecule(
        diatomic("Cr", "Cr", 2.4), "def2-svp", 18, 0, 12
    ),
    "crh_svp": Molecule(diatomic("Cr", "H", 1.66), "def2-svp", 9, 5, 24),
    "vo_svp": Molecule(diatomic("V", "O", 1.59), "def2-svp", 11, 3, 17),
    "feo_svp": Molecule(diatomic("Fe", "O", 1.62), "def2-svp", 11, 4, 15),
    "cuh_svp": Molecule(diatomic("Cu", "H", 1.46), "def2-svp", 9, 0, 14),
    "scn_svp": Molecule(diatomic("Sc", "N", 1.69), "def2-svp", 10, 0, 16),
    "tic_svp": Molecule(diatomic("Ti", "C", 1.70), "def2-svp", 10, 2, 16),
}


def write(path: Path, molecule: Molecule) -> None:
    """Write the active space of a mean field, in an Abelian point group."""
    atoms, basis, frozen, unpaired, size = molecule
    mol = gto.M(
        atom=atoms, basis=basis, spin=unpaired, symmetry=True, verbose=0
    )
    abelian = {"Dooh": "D2h", "Coov": "C2v"}
    mol.build(symmetry_subgroup=abelian.get(mol.groupname))
    field = scf.RHF(mol).set(conv_tol=1e-11, max_cycle=200).run()
    orbitals, electrons = size or mol.nao - frozen, mol.nelectron - 2 * frozen
    space = mcscf.CASCI(field, orbitals, electrons)
    one, core = space.get_h1eff()
    active = slice(frozen, frozen + orbitals)
    irreps = symm.label_orb_symm(
        mol, mol.irrep_id, mol.symm_orb, field.mo_coeff
    )[active]
    labels = fcidump.ORBSYM_MAP[mol.groupname]
    singly = irreps[field.mo_occ[active] == 1]
    target = labels[numpy.bitwise_xor.reduce(singly, initial=0)]
    partial = path.with_suffix(".partial")
    fcidump.from_integrals(
        partial, one, space.get_h2eff(), orbitals, electrons, core, unpaired,
        [labels[g] for g in irreps], 1e-12,
    )
    text = partial.read_text()
    partial.write_text(text.replace("ISYM=1", f"ISYM={target}", 1))
    partial.rename(path)


if __name__ == "__main__":
    for name, molecule in MOLECULES.items():
        path = Path(sys.argv[1], name + ".fcidump")
        if not path.exists():
            write(path, molecule)
