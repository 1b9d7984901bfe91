"""From a geometry to the singlet excitation energies of formaldehyde."""

import numpy as np
from pyscf import gto, mcscf, mrpt, scf  # type: ignore
from pyscf.data.nist import HARTREE2EV  # type: ignore
from pyscf.mcscf import avas  # type: ignore

import wtpm

STATES = 3

mol = gto.M(
    atom="C 0 0 0; O 0 0 1.208; H 0 0.943 -0.587; H 0 -0.943 -0.587",
    basis="cc-pvdz", verbose=0,
)
mf = scf.RHF(mol).run()

# The active space: the bonds between C and O, and the lone pair.
ncas, nelecas, orbitals = avas.avas(mf, ["C 2px", "C 2pz", "O 2p"])

# One set of orbitals for all states.
average = mcscf.CASSCF(mf, ncas, nelecas)
average.fcisolver = wtpm.FCISolver(mol, multiplicity=1)
average.state_average_([1 / STATES] * STATES).kernel(orbitals)

# NEVPT2 takes the states one by one, from a CASCI in those orbitals.
mc = mcscf.CASCI(mf, ncas, nelecas)
mc.fcisolver = wtpm.FCISolver(mol, multiplicity=1, nroots=STATES)
mc.kernel(average.mo_coeff)
cas = mc.e_tot - mc.e_tot[0]

active = mc.mo_coeff[:, mc.ncore:mc.ncore + ncas]
position = active.T @ mol.intor("int1e_r") @ active
dipoles = [
    np.tensordot(position, mc.fcisolver.trans_rdm1(mc.ci[0], c, ncas, nelecas))
    for c in mc.ci
]

total = mc.e_tot + [mrpt.NEVPT(mc, root=k).kernel() for k in range(STATES)]
nevpt2 = total - total[0]

print(f"CAS({nelecas}e,{ncas}o)")
print("state  CASSCF/eV  NEVPT2/eV       f")
for k in range(1, STATES):
    strength = 2 / 3 * nevpt2[k] * dipoles[k] @ dipoles[k]
    print(f"{k:5} {cas[k] * HARTREE2EV:10.2f} {nevpt2[k] * HARTREE2EV:10.2f}"
          f" {strength:7.4f}")
