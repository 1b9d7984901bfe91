"""The entry point: one call, one run of the program."""

from __future__ import annotations

import contextlib
import os
import tempfile
from pathlib import Path
from typing import Any, Callable, Sequence

from numpy.typing import ArrayLike

from ._binary import PathLike, find
from ._integrals import SOURCE, Array, Electrons, Integrals, split, symmetry
from ._result import NotConverged, Result, read
from ._worker import Request, Worker, options


def solve(
    source: PathLike | ArrayLike,
    eri: ArrayLike | None = None,
    nelec: Electrons | None = None,
    *,
    ecore: float = 0.0,
    orbsym: Sequence[int] | None = None,
    states: int = 1,
    tol: float | None = None,
    gap_tol: float | str | None = None,
    pt2: bool = True,
    multiplicity: int | None = None,
    ms2: int | None = None,
    irrep: int | str | None = None,
    frozen: int | None = None,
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
    """Find the lowest states: solve(path) or solve(h1e, eri, nelec).

    A path names an FCIDUMP or Matrix Market file. Arrays follow PySCF: eri
    is in chemists' order and any of its packings, nelec is a total or
    (alpha, beta), and orbsym and irrep are its irrep ids. Unrestricted
    integrals are h1e = (a, b) and eri = (aa, ab, bb).

    gap_tol, such as 1e-3 or "0.03eV", is the wanted error of each excitation
    energy. Without tol it is the only goal.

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
    fields: dict[str, Any] = {}
    arrays: list[Array] = []
    if isinstance(source, (str, os.PathLike)):
        if ecore or any(x is not None for x in (eri, nelec, orbsym)):
            raise TypeError("a file has its own eri, nelec, ecore, orbsym")
        name = os.fspath(source)
    elif eri is None or nelec is None:
        raise TypeError("an array h1e needs eri and nelec")
    else:
        integrals = Integrals(source, eri, ecore)
        electrons, ms2 = split(nelec, ms2), None
        labels, irrep = symmetry(orbsym, irrep, integrals.norb, sum(electrons))
        fields["molecule"] = integrals.molecule(electrons, labels)
        name, arrays = SOURCE, integrals.one + integrals.two
    with contextlib.ExitStack() as stack:
        properties = Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="wtpm-"))
            if rdm else ""
        )
        given = options(
            states=states, tol=tol, gap_tol=gap_tol,
            pt2=None if pt2 else "false",
            multiplicity=multiplicity, ms2=ms2, irrep=irrep, frozen=frozen,
            threads=threads, max_memory=max_memory, max_time=max_time,
            checkpoint=checkpoint, resume=resume, start_from=start_from,
            properties=properties if rdm else None,
            rdm2="true" if rdm == 2 else None,
        )
        with contextlib.closing(Worker(program)) as worker:
            reply, _ = worker.ask(Request(
                [*flags, *given, "--", name], fields, arrays, log,
                saves=checkpoint is not None,
            ))
        result = read(reply["result"], properties, rdm)
    if result.status != "converged":
        raise NotConverged(result)
    return result
