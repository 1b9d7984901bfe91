"""The result of a run, read from what the program writes."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ._binary import Error, PathLike
from ._densities import Densities, Files, Source, sum_spins
from ._integrals import Array
from ._table import plot, table
from ._wavefunction import Held, Wavefunction, Words


@dataclass(frozen=True)
class Property:
    """A one-electron operator in one state, extrapolated as the energy is."""

    value: float
    error: float
    variational: float
    """The expectation in the state that the density matrices describe."""
    transition: float
    """<0|O|state>, or zero for state 0."""
    transition_error: float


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
    term: str | None = None
    """2S+1 and the symmetry, such as 1B1 or 3Sigma_g-."""
    main_excitation: str | None = None
    """How its leading determinant differs from that of state 0."""
    operators: dict[str, Property] = field(default_factory=dict, repr=False)
    """For a molecule, x, y and z are the dipole, and r2 is r²."""
    oscillator_strength: float | None = None
    """From state 0, in the length gauge."""
    oscillator_strength_error: float = 0.0
    singles: float | None = None
    """The share of single excitations from state 0."""
    entropies: Array | None = field(default=None, repr=False)
    mutual_information: Array | None = field(default=None, repr=False)
    _held: Held | None = field(default=None, repr=False)
    _strings: tuple[Words, Words] | None = field(default=None, repr=False)

    def _vector(self, name: str) -> Array | None:
        if not (self._held and self._held.molecule):
            return None
        return np.array([getattr(self.operators[k], name) for k in "xyz"])

    @property
    def dipole(self) -> Array | None:
        """In atomic units, with the nuclei and the frozen orbitals."""
        return self._vector("value")

    @property
    def dipole_error(self) -> Array | None:
        return self._vector("error")

    @property
    def transition_dipole(self) -> Array | None:
        """From state 0. Its sign is arbitrary."""
        return self._vector("transition")

    @property
    def r2(self) -> float | None:
        """<r²> of all electrons, about the centre of the nuclear charge."""
        return self.operators["r2"].value if "r2" in self.operators else None

    @property
    def r2_error(self) -> float:
        return self.operators["r2"].error if "r2" in self.operators else 0.0

    def _needed(self) -> Held:
        if self._held is None:
            raise ValueError(
                "this needs wtpm.solve with a mean field, or with arrays and "
                "no frozen orbitals; else use the flag --wavefunction"
            )
        return self._held

    @functools.cached_property
    def amplitudes(self) -> Array:
        """The coefficients on given strings, as [alpha, beta]."""
        if self._strings is None:
            raise ValueError("amplitudes need strings=(alpha, beta)")
        return self._needed().amplitudes(self._strings)

    def wavefunction(
        self, determinants: int | None = None, cut: float = 1e-6
    ) -> Wavefunction:
        """Return the state on its largest configurations, with pure spin.

        It has at most so many determinants, and no configuration whose every
        coefficient is below cut.
        """
        return self._needed().cut(determinants, cut)

    def write_molden(self, path: PathLike) -> None:
        """Write the natural orbitals, and the frozen ones."""
        molecule = self._needed().molecule
        if molecule is None:
            raise ValueError("atomic orbitals need wtpm.solve(mf)")
        molecule.write_molden(path, self.rdm1)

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
    _binary: PathLike | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return table(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(table(self))

    def plot(
        self, directory: PathLike = ".", name: str = "result",
        format: str = "svg",
    ) -> list[Path]:
        """Draw what `wtpm plot` does, and return the paths of the files."""
        flags = [f"--format={format}"]
        return plot({name: self.json}, directory, flags, self._binary)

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
        term=entry.get("term"),
        operators={
            o["name"]: Property(**{k: o[k] for k in Property.__annotations__})
            for o in entry.get("operators", ())
        },
        oscillator_strength=entry.get("oscillator_strength"),
        oscillator_strength_error=entry.get("oscillator_strength_error", 0.0),
        singles=entry.get("singles", 0.0) if "operators" in entry else None,
        entropies=_array(entry.get("entropies")),
        mutual_information=_array(entry.get("mutual_information")),
    )


def _array(values: list[Any] | None) -> Array | None:
    return None if values is None else np.array(values, float)
