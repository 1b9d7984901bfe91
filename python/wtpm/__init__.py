"""Ground and low excited FCI states, found by the wtpm program.

`solve` takes a PySCF mean field, a file or arrays of integrals, and `scan`
follows the states over geometries. `FCISolver` takes the place of PySCF's own
solver in CASCI and CASSCF, and `sqd` that of qiskit-addon-sqd.
"""

from . import sqd
from ._binary import Error
from ._pyscf import FCISolver
from ._result import NotConverged, Result, State
from ._scan import Scan, ScanStopped, scan
from ._solve import solve
from ._wavefunction import Wavefunction

__all__ = [
    "Error", "FCISolver", "NotConverged", "Result", "Scan", "ScanStopped",
    "State", "Wavefunction", "scan", "solve", "sqd",
]
