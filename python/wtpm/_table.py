"""Results as text, and as pictures."""

from __future__ import annotations

import json
import math
import os
import subprocess
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any, Mapping, Sequence

import numpy as np

from ._binary import Error, PathLike, find

if TYPE_CHECKING:
    from ._result import Result, State

ELECTRON_VOLTS = 27.211386245988
DEBYES = 2.541746473


def with_error(value: float, error: float, most: int) -> str:
    """Write 7.46(3) for 7.46 ± 0.03, with at most so many decimals."""
    if not math.isfinite(value + error):
        return ""
    if error < 10.0**-most / 2:
        return f"{round(value, most) + 0.0:.{most}f}"
    decimals = min(max(-math.floor(math.log10(error / 2)), 0), most)
    last = math.ceil(error * 10**decimals)
    return f"{round(value, decimals) + 0.0:.{decimals}f}({last})"


def lay_out(columns: Mapping[str, Sequence[str]]) -> list[str]:
    """Return the lines of a table, without its empty columns."""
    cells = [[name, *own] for name, own in columns.items() if any(own)]
    widths = [max(map(len, column)) for column in cells]
    return [
        "  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*cells)
    ]


def _row(number: int, state: State, unit: str) -> dict[str, str]:
    factor, gap = (ELECTRON_VOLTS, "eV") if unit == "Eh" else (1.0, unit)
    row = {"State": str(number), "Term": state.term or ""}
    if state.term is None:
        row["Energy"] = with_error(state.energy, state.error_estimate, 8)
    named = row["Term"][:1].isdigit()
    row["S^2"] = "" if named or state.s2 is None else f"{state.s2:.3f}"
    if state.term is None:
        row["Irrep"] = "" if state.irrep is None else str(state.irrep)
    row[f"dE/{gap}".rstrip("/")] = with_error(
        factor * state.excitation, factor * state.excitation_error, 4
    )
    excited, strength = number > 0, state.oscillator_strength
    if strength is not None:
        row["f"] = excited * with_error(
            strength, state.oscillator_strength_error, 4
        )
    if state.dipole is not None and state.dipole_error is not None:
        vectors = [state.dipole, state.dipole_error]
        size, error = np.linalg.norm(vectors, axis=1)
        row["Dipole/D"] = with_error(DEBYES * size, DEBYES * error, 3)
    if state.r2 is not None:
        row["<r^2>/a0^2"] = with_error(state.r2, state.r2_error, 2)
    if state.singles is not None:
        row["Singles"] = excited * f"{state.singles:.0%}"
    row["Main excitation"] = state.main_excitation or ""
    return row


def table(result: Result) -> str:
    """Return the states, with what a reader must know of them."""
    lines, unit = [], result.json.get("unit", "")
    if result.states:
        rows = [_row(k, state, unit) for k, state in enumerate(result.states)]
        first = result.states[0]
        energy = with_error(first.energy, first.error_estimate, 8)
        lines = lay_out({name: [row.get(name, "") for row in rows]
                         for name in rows[0]})
        lines.append(f"State 0 is at {energy} {unit}".rstrip() +
                     f", with {result.determinants:,} determinants in all.")
    if result.status != "converged":
        lines.append(f"NOT CONVERGED: {result.status}")
    return "\n".join(lines + [f"Note: {note}" for note in result.notes])


def plot(
    records: Mapping[str, dict[str, Any]], directory: PathLike,
    flags: Sequence[str], binary: PathLike | None,
) -> list[Path]:
    """Have `wtpm plot` draw named JSON results, and return its files."""
    with tempfile.TemporaryDirectory(prefix="wtpm-") as scratch:
        paths = [Path(scratch, f"{name}.json") for name in records]
        for path, record in zip(paths, records.values()):
            path.write_text(json.dumps(record))
        done = subprocess.run(
            [find(binary), "plot", f"--out={os.fspath(directory)}", *flags,
             *paths], capture_output=True, text=True,
        )
    if done.returncode:
        raise Error(done.stderr.strip().removeprefix("wtpm: "))
    return [Path(line) for line in done.stdout.splitlines()]
