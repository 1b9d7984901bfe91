"""The result of a run, read from what the program writes."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ._binary import Error
from ._densities import Densities, Files, Source, sum_spins
from ._integrals import Array


@dataclass(frozen=True, eq=False)
class State:
    """One eigenstate. Its arrays are in PySCF's index order."""

    energy: float
    """The best estimate."""
    error_estimate: float
    """The estimated absolute error of energy."""
    variational: float
    """A strict upper bound, from the state that the arrays describe."""
    pt2: float | None
    s2: float | None
    irrep: int | None
    leading: dict[str, complex] = field(repr=False)
    """The largest coefficients, by occupation such as '22ab00'."""
    _densities: Densities = field(repr=False)
    _index: int = field(repr=False)
    error_provisional: bool = False
    """No bound on the error yet, so error_estimate is only a guess."""
    excitation: float = 0.0
    """The height above state 0, in the unit of energy."""
    excitation_error: float = 0.0
    """The estimated absolute error of excitation."""

    @property
    def rdm1s(self) -> Array | None:
        """rdm1s[σ,p,q] = <q†σ pσ>, for alpha and beta."""
        return self._densities.one(self._index, self._index)

    @property
    def rdm2s(self) -> Array | None:
        """rdm2s[στ,p,q,r,s] = <p†σ r†τ sτ qσ>, for aa, ab and bb."""
        return self._densities.two(self._index)

    @property
    def rdm1(self) -> Array:
        """The spin-summed one-particle density matrix."""
        if self.rdm1s is None:
            raise ValueError("one-particle density matrices need rdm=1 or 2")
        total: Array = self.rdm1s[0] + self.rdm1s[1]
        return total

    @property
    def rdm2(self) -> Array:
        """The spin-summed two-particle density matrix."""
        if self.rdm2s is None:
            raise ValueError("two-particle density matrices need rdm=2")
        return sum_spins(self.rdm2s)


@dataclass(frozen=True, eq=False)
class Result:
    """The states in ascending order of energy, and an account of the run."""

    status: str
    states: tuple[State, ...]
    determinants: int
    """The determinants that the states are expanded in."""
    notes: tuple[str, ...]
    """Warnings and remarks that a reader of the energies should see."""
    json: dict[str, Any] = field(repr=False)
    """All that the program's --json holds."""

    @property
    def energies(self) -> Array:
        """The energy of each state."""
        return np.array([state.energy for state in self.states])

    def trans_rdm1s(self, bra: int, ket: int) -> Array:
        """Return t[σ,p,q] = <bra|q†σ pσ|ket>, for alpha and beta."""
        left, right = self.states[bra], self.states[ket]
        matrices = left._densities.one(left._index, right._index)
        if matrices is None:
            raise ValueError("transition density matrices need rdm=1 or 2")
        return matrices.copy()

    def trans_rdm1(self, bra: int, ket: int) -> Array:
        """Return the spin-summed t[p,q] = <bra|q† p|ket>."""
        total: Array = self.trans_rdm1s(bra, ket).sum(axis=0)
        return total


class NotConverged(Error):
    """A limit or a signal ended the run. result is the best so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)  # which lets it be pickled
        self.result = result

    def __str__(self) -> str:
        text = f"wtpm stopped before it converged: {self.result.status}"
        errors = [state.error_estimate for state in self.result.states]
        if errors:
            text += f", with an estimated error of {max(errors):.1e}"
        return "; ".join([text, *self.result.notes])


def read(record: dict[str, Any], properties: Path, rdm: int) -> Result:
    """Return a JSON result with its density matrices up to the order rdm."""
    try:
        files = Files(properties, len(record["states"] or ()), rdm)
    except (OSError, ValueError) as error:
        raise Error(f"wtpm left no readable result: {error}") from error
    return result_of(record, files)


def result_of(record: dict[str, Any], source: Source) -> Result:
    densities = Densities(source, record.get("sector", {}).get("ms2", 0))
    return Result(
        status=record["status"],
        states=tuple(
            _state(entry, densities, k)
            for k, entry in enumerate(record["states"] or ())
        ),
        determinants=record["determinants"],
        notes=tuple(record.get("notes", ())),
        json=record,
    )


def _state(entry: dict[str, Any], densities: Densities, index: int) -> State:
    return State(
        energy=float(entry["energy"]),
        error_estimate=entry["error_estimate"],
        variational=float(entry["variational"]),
        pt2=entry.get("pt2"),
        s2=entry.get("s2"),
        irrep=int(entry["irrep"]) if "irrep" in entry else None,
        leading={
            d["occupation"]: complex(d["coefficient"], d["imaginary"])
            if "imaginary" in d
            else d["coefficient"]
            for d in entry.get("leading", ())
        },
        _densities=densities,
        _index=index,
        error_provisional=entry.get("error_provisional", False),
        excitation=entry.get("excitation", 0.0),
        excitation_error=entry.get("excitation_error", 0.0),
    )
