"""The entry point: one call, one run of the program."""

from __future__ import annotations

import contextlib
import os
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable, Iterable, Mapping, Sequence, cast

import numpy as np
from numpy.typing import ArrayLike

from ._binary import PathLike, find
from ._describe import with_determinants, with_names
from ._integrals import Electrons, real
from ._problem import Problem, problem_of
from ._result import NotConverged, Result, read
from ._states import Resources
from ._worker import Request, Worker, options


class _UnlessFixed:
    """The default of pt2: true, but not in a fixed space."""

    def __repr__(self) -> str:
        return "True"


_UNLESS_FIXED = cast(bool, _UnlessFixed())


def solve(
    source: PathLike | ArrayLike | Any,
    eri: ArrayLike | None = None,
    nelec: Electrons | None = None,
    *,
    ecore: float = 0.0,
    orbsym: Sequence[int] | None = None,
    states: int = 1,
    tol: float | None = None,
    gap_tol: float | str | None = None,
    pt2: bool = _UNLESS_FIXED,
    multiplicity: int | None = None,
    ms2: int | None = None,
    irrep: int | str | None = None,
    frozen: int | Sequence[int] | None = None,
    strings: Sequence[Iterable[int]] | None = None,
    determinants: PathLike | Iterable[str] | None = None,
    grow: bool = False,
    operators: Mapping[str, ArrayLike] | None = None,
    entropies: bool = False,
    rdm: int = 0,
    threads: int | None = None,
    max_memory: str | None = None,
    max_time: str | None = None,
    checkpoint: PathLike | None = None,
    resume: PathLike | None = None,
    start_from: PathLike | None = None,
    flags: Sequence[str] = (),
    log: Callable[[str], object] | None = None,
    binary: PathLike | None = None,
) -> Result:
    """Find the lowest states: solve(mf), solve(path) or solve(h1e, eri, n).

    A PySCF mean field or CASCI gives the states of all irreps, with their
    terms and properties. frozen counts its lowest orbitals, or lists any
    full or empty ones.

    A path names an FCIDUMP or Matrix Market file. Arrays follow PySCF: eri
    is in chemists' order and any of its packings, nelec is a total or
    (alpha, beta), and orbsym and irrep are its irrep ids. Unrestricted
    integrals are h1e = (a, b) and eri = (aa, ab, bb).

    gap_tol, such as 1e-3 or "0.03eV", is the wanted error of each excitation
    energy. Without tol it is the only goal.

    strings = (alpha, beta) fixes the determinants to the product of two lists
    of integers, with bit p for orbital p. determinants names a file that
    lists them, or is a list such as ["22ab", "2020"]. PT2 is then added only
    if pt2 is given. With grow they only start a search.

    operators has one-electron matrices by name, for State.operators.

    rdm is the highest order of density matrix wanted: 0, 1 or 2. log, such
    as print, receives each line of progress. binary names the program. Every
    other keyword is the flag of `wtpm solve` with that name, and flags holds
    any more, such as ["--active", "2-9"].

    Raises ValueError for bad arrays, NotConverged if the run stops early,
    and Error with the program's message if it fails.
    """
    if rdm not in (0, 1, 2):
        raise ValueError(f"rdm={rdm!r} is not 0, 1 or 2")
    if isinstance(flags, str):
        raise TypeError("flags must be a list of strings, not one string")
    program = find(binary)
    problem = problem_of(
        source, eri, nelec, ecore, orbsym, multiplicity, ms2, irrep, frozen
    )
    if strings is not None and determinants is not None:
        raise TypeError("strings and determinants are two spaces: give one")
    if strings is not None:
        problem.confine(strings, grow)
    if any(flag.startswith("--active") for flag in flags):
        if problem.molecule:
            raise TypeError("a mean field takes frozen=[...], not --active")
        problem.fields.pop("keepsake", None)
    rdm = max(rdm, problem.molecule is not None)
    with contextlib.ExitStack() as stack:
        def scratch() -> Path:
            folder = tempfile.TemporaryDirectory(prefix="wtpm-")
            return Path(stack.enter_context(folder))

        properties = scratch() if rdm else Path()
        limits = options(threads=threads, max_memory=max_memory)
        given = options(
            states=states, tol=tol, gap_tol=gap_tol, multiplicity=multiplicity,
            pt2=None if pt2 is _UNLESS_FIXED else str(bool(pt2)).lower(),
            determinants=_list_file(determinants, scratch),
            operators=_operator_file(problem, operators, scratch),
            grow="true" if grow else None,
            entropies="true" if entropies else None, max_time=max_time,
            checkpoint=checkpoint, resume=resume, start_from=start_from,
            properties=properties if rdm else None,
            rdm2="true" if rdm == 2 else None, **problem.flags,
        )
        with contextlib.closing(Worker(program)) as worker:
            reply = worker.ask(Request(
                [*flags, *limits, *given, "--", problem.name], problem.fields,
                problem.arrays, log, saves=checkpoint is not None,
            ))
        result = read(reply[0]["result"], properties, rdm)
    result = replace(result, _binary=binary)
    if "keepsake" in reply[0] and problem.integrals:
        result = with_determinants(
            result, reply, Resources(binary, limits), problem.integrals,
            problem.molecule, None if grow else problem.strings,
        )
    if problem.molecule:
        result = with_names(result, problem.molecule)
    if result.status != "converged":
        raise NotConverged(result)
    return result


def _list_file(
    determinants: PathLike | Iterable[str] | None, scratch: Callable[[], Path]
) -> PathLike | None:
    if determinants is None or isinstance(determinants, (str, os.PathLike)):
        return determinants
    path = scratch() / "determinants"
    path.write_text("".join(f"{line}\n" for line in determinants))
    return path


def _operator_file(
    problem: Problem, operators: Mapping[str, ArrayLike] | None,
    scratch: Callable[[], Path],
) -> Path | None:
    arrays = {k: real(k, v) for k, v in (operators or {}).items()}
    if problem.molecule:
        arrays = problem.molecule.operators(arrays)
    if not arrays:
        return None
    path = scratch() / "operators.npz"
    with zipfile.ZipFile(path, "w") as archive:  # savez reserves some names
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as file:
                np.save(file, array)
    return path
