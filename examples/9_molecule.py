"""From a mean field to the table of its lowest singlets."""

from pyscf import gto, scf  # type: ignore

import wtpm

mol = gto.M(
    atom="O 0 0 -0.0699; H 0 0.7575 0.5184; H 0 -0.7575 0.5184",
    basis="aug-cc-pvdz", symmetry=True, verbose=0,
)
mf = scf.RHF(mol).run()
result = wtpm.solve(mf, states=4, multiplicity=1, frozen=1, gap_tol="0.02eV")
print(result)
result.plot("out")
