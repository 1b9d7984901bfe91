"""Curves over geometries, which follow their states through crossings."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Iterable, Iterator, Sequence

import numpy as np

from ._binary import Error, PathLike
from ._integrals import Array
from ._molecule import UNCONVERGED, Molecule, is_field, moved
from ._overlap import Outline
from ._result import NotConverged, Result, State
from ._solve import solve
from ._table import lay_out, plot, with_error

# A state that overlaps less with each of the last geometry begins a new curve.
_LEAST_OVERLAP = 0.3


@dataclass(frozen=True, eq=False)
class Curve:
    """One state along a scan. Where it is not among the lowest, it is None."""

    states: list[State | None] = field(repr=False)
    overlaps: list[float] = field(repr=False)
    """Those with the geometry before, or NaN."""
    term: str | None

    @property
    def energies(self) -> Array:
        """They are NaN where there is no state."""
        return np.array([s.energy if s else np.nan for s in self.states])

    @property
    def errors(self) -> Array:
        return np.array([
            s.error_estimate if s else np.nan for s in self.states
        ])


@dataclass(frozen=True, eq=False)
class Scan:
    """The result at each geometry, and the same states by curve."""

    positions: list[float]
    results: list[Result] = field(repr=False)
    curves: list[Curve]

    def __str__(self) -> str:
        columns = {"Position": [f"{x:g}" for x in self.positions]}
        for number, curve in enumerate(self.curves):
            columns[f"{number}: {curve.term}"] = [
                with_error(energy, error, 6)
                for energy, error in zip(curve.energies, curve.errors)
            ]
        lines = lay_out(columns)
        for x, result in zip(self.positions, self.results):
            if result.status != "converged":
                lines.append(f"NOT CONVERGED at {x:g}: {result.status}")
            elif result.json["rivals_remain"]:
                lines.append(f"At {x:g} a lower state is not ruled out.")
            if UNCONVERGED in result.notes:
                lines.append(f"At {x:g} {UNCONVERGED}.")
        return "\n".join(lines)

    def plot(
        self, directory: PathLike = ".", label: str = "Position",
        format: str = "svg",
    ) -> list[Path]:
        """Draw the curves, and return the paths of the files."""
        records = {}
        for i, result in enumerate(self.results):
            own = [curve.states[i] for curve in self.curves]
            numbers = [own.index(state) for state in result.states]
            records[str(i)] = dict(result.json, curves=numbers)
        flags = [f"--format={format}", f"--x-label={label}",
                 "--x=" + ",".join(map(str, self.positions))]
        return plot(records, directory, flags, self.results[0]._binary)


class ScanStopped(Error):
    """A geometry has failed. scan has those before it."""

    def __init__(self, message: str, scan: Scan) -> None:
        super().__init__(message, scan)  # which lets it be pickled
        self.scan = scan

    def __str__(self) -> str:
        return str(self.args[0])


def scan(
    mf: Any, geometries: str | Iterable[Any],
    positions: Iterable[float] | None = None, *,
    frozen: int | Sequence[int] | None = None, **options: Any,
) -> Scan:
    """Solve a molecule at each of some geometries, each from the one before.

    geometries has what mol.set_geom_ takes, or is one such text with {} for
    each of the positions. mf is the mean field that is run at each; it stays
    as it is. The options are those of solve.

    A geometry at which a limit is reached keeps its best result. Any other
    failure raises ScanStopped.
    """
    if not is_field(mf) or hasattr(mf, "ncas"):
        raise TypeError("a scan needs a PySCF mean field")
    if clash := options.keys() & {"checkpoint", "resume", "start_from"}:
        raise TypeError(f"a scan has its own {min(clash)}")
    places = None if positions is None else [float(x) for x in positions]
    if isinstance(geometries, str):
        if places is None or "{}" not in geometries:
            raise TypeError("one geometry needs a plain {}, and positions")
        geometries = [geometries.replace("{}", str(x)) for x in places]
    geometries = list(geometries)
    places = list(range(len(geometries))) if places is None else places
    if len(places) != len(geometries) or not places:
        raise ValueError("there must be geometries, and a position for each")
    found, last = Scan([], [], []), None
    try:
        for molecule, result in _solve_each(mf, geometries, frozen, options):
            point = _Point(molecule, result)
            _extend(found, last, point)
            found.positions.append(places[len(found.results)])
            found.results.append(result)
            last = point
    except Exception as error:
        if not (found.results or isinstance(error, Error)):
            raise  # nothing is lost, and it is likely the arguments
        cause = str(error) or repr(error)
        where = f"at position {places[len(found.results)]:g}: {cause}"
        raise ScanStopped(where, found) from error
    return found


def _solve_each(
    mf: Any, geometries: list[Any], frozen: int | Sequence[int] | None,
    options: dict[str, Any],
) -> Iterator[tuple[Molecule, Result]]:
    scanner, last = mf.copy().as_scanner(), None
    scanner.chkfile = None
    spaces = options.get("strings"), options.get("determinants")
    fixed = any(space is not None for space in spaces)
    with tempfile.TemporaryDirectory(prefix="wtpm-") as scratch:
        saved = Path(scratch, "checkpoint")
        for geometry in geometries:
            scanner(moved(mf.mol, geometry))
            molecule, start = Molecule(scanner, frozen), None
            if last and not fixed and _align(molecule, last):
                start = saved
            try:
                result = solve(
                    molecule, checkpoint=saved, start_from=start, **options
                )
            except NotConverged as stop:
                result = stop.result
                if result.status == "interrupted" or not result.states:
                    raise
            yield molecule, result
            last = molecule


def _align(molecule: Molecule, last: Molecule) -> bool:
    """Give the orbitals the signs of the last, if their irreps agree."""
    if not molecule.has_frame_of(last) or (
        sorted(molecule.irreps) != sorted(last.irreps)
    ):
        return False
    now, then = (np.argsort(m.irreps, kind="stable") for m in (molecule, last))
    overlaps = np.sum(molecule.local()[:, now] * last.local()[:, then], axis=0)
    molecule.active[:, now] *= np.where(overlaps < 0, -1, 1)
    return True


class _Point:
    """What is compared between two geometries."""

    def __init__(self, molecule: Molecule, result: Result) -> None:
        self.molecule, self.orbitals = molecule, molecule.local()
        self.states = result.states
        self.outlines = [Outline(state._needed()) for state in result.states]

    def overlaps(self, other: _Point) -> Array:
        """Return the size of each, or zero where the symmetries differ."""
        orbitals = self.orbitals.T @ other.orbitals
        sizes = np.zeros((len(self.states), len(other.states)))
        for j, k in np.ndindex(sizes.shape):
            a, b = self.states[j], other.states[k]
            alike = a._needed().multiplicity == b._needed().multiplicity
            if self.molecule.has_frame_of(other.molecule):
                alike = alike and _symmetry(a) == _symmetry(b)
            if alike:
                size = self.outlines[j].overlap(other.outlines[k], orbitals)
                sizes[j, k] = abs(size)
        return sizes


def _symmetry(state: State) -> tuple[str, object]:
    return (state.term or "").lstrip("0123456789"), state.irrep


def _extend(found: Scan, last: _Point | None, point: _Point) -> None:
    """Continue each curve with the state that overlaps most with it."""
    heirs: dict[State | None, tuple[State, float]] = {}
    if last is not None:
        sizes = last.overlaps(point)
        while (size := float(sizes.max())) >= _LEAST_OVERLAP:
            j, k = np.unravel_index(sizes.argmax(), sizes.shape)
            heirs[last.states[j]] = point.states[k], size
            sizes[j, :] = sizes[:, k] = 0
    for curve in found.curves:
        state, size = heirs.get(curve.states[-1], (None, np.nan))
        curve.states.append(state)
        curve.overlaps.append(size)
    before = len(found.results)
    for new in point.states:
        if all(new is not heir for heir, _ in heirs.values()):
            found.curves.append(Curve(
                [*[None] * before, new], [np.nan] * (before + 1), new.term
            ))
