"""CASSCF and NEVPT2 for the lowest Delta states of TiO.

usage: 8_large_active_space.py [ORBITALS [MULTIPLICITY]]
"""

import sys

from pyscf import gto, mcscf, mrpt, scf  # type: ignore

import wtpm

# The 2s and 2p of O and the 3d and 4s of Ti, alone and with a second shell.
ACTIVE = {
    10: dict(A1=4, E1x=2, E1y=2, E2x=1, E2y=1),
    20: dict(A1=8, E1x=4, E1y=4, E2x=2, E2y=2),
}
BASIS = {10: "sto-3g", 20: "cc-pvdz"}
ncas = int(sys.argv[1]) if len(sys.argv) > 1 else 20
multiplicity = int(sys.argv[2]) if len(sys.argv) > 2 else 3

mol = gto.M(
    atom="Ti 0 0 0; O 0 0 1.62", basis=BASIS[ncas], spin=2, symmetry=True,
    verbose=0,
)
mf = scf.ROHF(mol)
mf.irrep_nelec = dict(A1=(9, 8), E1x=(3, 3), E1y=(3, 3), E2x=(1, 0))
mf.kernel()

mc = mcscf.CASSCF(mf, ncas, (6, 4) if multiplicity == 3 else (5, 5))
core = dict(A1=6, E1x=2, E1y=2)
orbitals = mcscf.sort_mo_by_irrep(mc, mf.mo_coeff, ACTIVE[ncas], core)
mc.fcisolver = wtpm.FCISolver(
    mol, multiplicity=multiplicity, wfnsym="E2x", conv_tol=1e-3, array_limit=0,
)
mc.kernel(orbitals)
if not mc.converged:
    sys.exit("CASSCF has not converged")

full = mc.fcisolver.extrapolate().states[0]
nevpt2 = mrpt.NEVPT(mc).kernel()

print(f"CASSCF        {mc.e_tot:.5f}")
print(f"extrapolated  {full.energy:.5f} ± {full.error_estimate:.0e}")
print(f"with NEVPT2   {full.energy + nevpt2:.5f}")
