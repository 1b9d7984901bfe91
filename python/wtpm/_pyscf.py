"""A solver for PySCF's CASCI and CASSCF, which does not need PySCF to load."""

from __future__ import annotations

import copy
import functools
import importlib
import math
import sys
import warnings
from operator import xor
from typing import Any, Callable, Sequence, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ._binary import PathLike
from ._course import Course
from ._determinants import Determinants
from ._guess import Guess
from ._integrals import Electrons, Integrals, symmetry
from ._linear import Axis, is_linear, momentum
from ._perturbation import NEVPTMethods
from ._question import Effort, Question, answer
from ._result import Result
from ._roots import ArrayRoot, Handle
from ._states import Resources
from ._trail import Trail
from ._vectors import TUNING, multiplet
from ._worker import Workers, options, workers

_INFO, _DEBUG = 4, 5  # PySCF's levels of verbosity
_Kernel = TypeVar("_Kernel", bound=Callable[..., Any])


def _warning_of_ecore(kernel: _Kernel) -> _Kernel:
    @functools.wraps(kernel)
    def checked(self: Any, *args: Any, **keywords: Any) -> Any:
        if len(args) == 6:
            warnings.warn(
                "the sixth argument is read as ecore, where PySCF's solvers "
                "have tol; pass it by name", stacklevel=2,
            )
        return kernel(self, *args, **keywords)

    return cast(_Kernel, checked)


class FCISolver(NEVPTMethods):
    """A replacement for mc.fcisolver. Each keyword is also an attribute.

    nroots, spin, wfnsym and conv_tol mean what they do in PySCF. multiplicity,
    pt2, threads, max_memory, max_time, flags and binary mean what they do in
    `solve`. The roots are arrays unless they would have more than array_limit
    coefficients in all. Without a ci0, a space of more than warm_above
    determinants starts from the last states found in it. mol is needed only
    to name wfnsym, and for the log. rdm has no effect: density matrices are
    computed when they are asked for.

    A run that stops early raises NotConverged, since CASSCF would not look
    at the attribute converged.
    """

    def __init__(
        self,
        mol: Any = None,
        *,
        nroots: int = 1,
        spin: float | None = None,
        wfnsym: int | str | None = None,
        conv_tol: float = 1e-8,
        multiplicity: int | None = None,
        pt2: bool = False,
        rdm: int = 2,
        threads: int | None = None,
        max_memory: str | None = None,
        max_time: str | None = None,
        warm_above: float = 50_000,
        array_limit: float = 50_000_000,
        flags: Sequence[str] = (),
        binary: PathLike | None = None,
    ) -> None:
        self.mol = mol
        self.stdout = getattr(mol, "stdout", sys.stdout)
        self.verbose = getattr(mol, "verbose", 0)
        self.nroots = nroots
        self.spin = spin
        self.orbsym = None
        self.wfnsym = wfnsym
        self.conv_tol = conv_tol
        self.multiplicity = multiplicity
        self.pt2 = pt2
        self.rdm = rdm
        self.threads = threads
        self.max_memory = max_memory
        self.max_time = max_time
        self.warm_above = warm_above
        self.array_limit = array_limit
        self.flags = flags
        self.binary = binary
        self.converged = False
        self.result: Result | None = None
        self._last = None
        self._trail: Trail | None = None
        self._workers: Workers | None = None

    @_warning_of_ecore
    def kernel(
        self,
        h1e: ArrayLike,
        eri: Any,
        norb: int,
        nelec: Electrons,
        ci0: object = None,
        ecore: float = 0.0,
        *,
        nroots: int | None = None,
        orbsym: Sequence[int] | None = None,
        wfnsym: int | str | None = None,
        tol: float | None = None,
        max_memory: float | None = None,
        max_cycle: int | None = None,
        verbose: Any = None,
        **tuning: Any,
    ) -> tuple[Any, Any]:
        """Return an energy and a root, or an array and a list of several.

        They are the lowest, whatever ci0 is: it only shortens the way there.
        Only the large steps of a CASSCF follow their states without a search.
        max_cycle is not used, since every run goes on until it converges, and
        neither are the keywords that tune PySCF's own iteration, or its
        max_memory, which is only what it guesses to be left.
        """
        return self._solve(
            False, h1e, eri, norb, nelec, ci0, ecore, nroots, orbsym, wfnsym,
            tol, max_memory, verbose, **tuning,
        )

    @_warning_of_ecore
    def approx_kernel(
        self, h1e: ArrayLike, eri: Any, norb: int, nelec: Electrons,
        ci0: object = None, ecore: float = 0.0, **options: Any,
    ) -> tuple[Any, Any]:
        """As kernel, but follow ci0, and look for no state that it lacks."""
        return self._solve(True, h1e, eri, norb, nelec, ci0, ecore, **options)

    def _solve(
        self, approximate: bool, h1e: ArrayLike, eri: Any, norb: int,
        nelec: Electrons, ci0: object, ecore: float, nroots: int | None = None,
        orbsym: Sequence[int] | None = None, wfnsym: int | str | None = None,
        tol: float | None = None, max_memory: float | None = None,
        verbose: Any = None, **tuning: Any,
    ) -> tuple[Any, Any]:
        self.converged = False
        if unknown := tuning.keys() - TUNING:
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        if isinstance(self.flags, str):
            raise TypeError("flags must be a list of strings, not one string")
        integrals = Integrals(h1e, eri, ecore)
        if integrals.norb != norb:
            raise ValueError(f"h1e has shape {np.shape(h1e)}, but norb={norb}")
        orbsym = self.orbsym if orbsym is None else orbsym
        if orbsym is None or len(orbsym) == 0:
            orbsym = None
        alpha, beta = self._nelec(nelec)
        symmetry(orbsym, None, norb, alpha + beta)  # which checks the ids
        irreps = [0] * norb if orbsym is None else [g % 10 for g in orbsym]
        space = Determinants(tuple(map(int, irreps)), (alpha, beta))
        resources = self._resources()
        guess = Guess(ci0, space, self._last, resources)
        irrep, wanted, axis = self._symmetry(orbsym, wfnsym, integrals, guess)
        question = Question(
            space, int(self.nroots if nroots is None else nroots),
            self._multiplicity(alpha - beta), irrep, wanted, tuple(self.flags),
            () if orbsym is None else tuple(map(int, orbsym)),
        )
        wanted_tol = tol or self.conv_tol
        tolerance = max(
            wanted_tol, approximate * self.conv_tol,
            integrals.finest(alpha + beta),
        )
        arrays = question.nroots * math.prod(space.shape) <= self.array_limit
        course = Course(
            question, integrals, axis,
            self._effort(tolerance, arrays, self.pt2, verbose),
            self._weights(question.nroots),
            wanted_tol if approximate else None, self._trail,
        )
        found = course.run(guess, self._last, self.warm_above, not self.pt2)
        self.converged, self.result, self._last = True, found.result, found
        self._trail, self._carried = course.trail, None
        kind = ArrayRoot if arrays else Handle
        roots = [kind(found, k) for k in range(question.nroots)]
        if len(roots) == 1:
            return found.result.energies[0], roots[0]  # NumPy's, as in PySCF
        return found.result.energies, roots

    def extrapolate(self, tol: float | None = None) -> Result:
        """Return the full CI energies for the last integrals, with errors.

        They have PT2 and are extrapolated, to tol or else a tenth of
        conv_tol. The solver and its roots stay as they are.
        """
        if (last := self._last) is None:
            raise ValueError("there are no integrals yet: call kernel first")
        question, integrals, axis = last.question, last.integrals, None
        if question.momentum is not None:
            axis = Axis(question.orbsym, integrals)
        electrons = sum(question.determinants.electrons)
        tolerance = max(tol or self.conv_tol / 10, integrals.finest(electrons))
        effort = self._effort(tolerance, False, True, None)
        found = answer(
            question, integrals, axis, last.states, effort, last.split
        )
        return found.result

    def _effort(
        self, tolerance: float, arrays: bool, pt2: bool, verbose: Any
    ) -> Effort:
        flags = options(
            pt2=str(bool(pt2)).lower(), max_time=self.max_time,
            quiet=str(self._level(verbose) < _DEBUG).lower(),
        )
        log = functools.partial(self._log, verbose)
        return Effort(self._resources(), flags, log, tolerance, arrays)

    def _weights(self, nroots: int) -> Sequence[float]:
        """Return those of state_average or state_specific, or equal ones."""
        weights = getattr(self, "weights", None)
        if weights is not None and len(weights) == nroots:
            return list(weights)
        if getattr(self, "state", None) == nroots - 1:
            return [0.0] * (nroots - 1) + [1.0]
        return [1 / nroots] * nroots

    def _resources(self) -> Resources:
        self._workers = workers(self.binary)  # which keeps them alive
        memory = _size(self.max_memory)
        flags = options(threads=self.threads, max_memory=memory)
        return Resources(self.binary, [*self.flags, *flags])

    def _multiplicity(self, ms2: int) -> int | None:
        """Return the wanted 2S+1, which PySCF's fix_spin_ may have set."""
        if not hasattr(self, "ss_value"):
            return self.multiplicity
        ss = getattr(self, "ss_value")
        fixed = abs(ms2) + 1 if ss is None else round(multiplet(ss))
        if ss is not None and abs(fixed**2 - 1 - 4 * ss) > 1e-3:
            raise ValueError(f"fix_spin_: ss={ss} is not of the form S(S+1)")
        if self.multiplicity not in (None, fixed):
            raise ValueError(
                f"fix_spin_ asks for multiplicity {fixed}, and the solver "
                f"for {self.multiplicity}"
            )
        return fixed

    def _symmetry(
        self, orbsym: Sequence[int] | None, wfnsym: int | str | None,
        integrals: Integrals, guess: Guess,
    ) -> tuple[int | None, int | None, Axis | None]:
        """Return the wanted irrep from 0 to 7, and Λ with its operator.

        By default they are those of ci0, or else of the open shells.
        """
        wfnsym = self.wfnsym if wfnsym is None else wfnsym
        if orbsym is None:
            if wfnsym is not None:
                raise ValueError(f"wfnsym={wfnsym!r} needs orbsym")
            return None, None, None
        group = getattr(self.mol, "groupname", None)
        ids, electrons = [int(g) for g in orbsym], guess.space.electrons
        shells = ids[min(electrons):max(electrons)]
        if wfnsym is not None:
            irrep = _irrep_id(wfnsym, group)
        elif (guessed := guess.irrep()) is not None:
            irrep = guessed
        else:
            irrep = functools.reduce(xor, (g % 10 for g in shells), 0)
        if not is_linear(group, orbsym, irrep) or integrals.unrestricted:
            return irrep % 10, None, None
        axis = Axis(ids, integrals)
        if not axis.conserved:
            advice = (
                "the active orbitals are not cylindrical, so the angular "
                "momenta within an irrep of D2h or C2v cannot be told apart; "
                "build the molecule in that subgroup"
            )
            if irrep >= 10:
                raise ValueError(f"wfnsym={wfnsym!r}: {advice}")
            warnings.warn(advice, stacklevel=4)
            return irrep, None, None
        if wfnsym is not None:
            wanted = abs(momentum(irrep))
        elif guessed is not None:
            wanted = axis.nearest(*guess.densities())
        else:
            wanted = abs(sum(map(momentum, shells)))
        return irrep % 10, wanted, axis

    def _level(self, verbose: Any) -> int:
        level = self.verbose if verbose is None else verbose
        return int(getattr(level, "verbose", level))

    def _log(self, verbose: Any, line: str) -> None:
        """Print notes, and at a higher level progress, as PySCF would."""
        needed = _INFO if line.startswith("note:") else _DEBUG
        if self._level(verbose) >= needed:
            stdout = getattr(verbose, "stdout", self.stdout)
            print("wtpm", line, file=stdout, flush=True)

    def dump_flags(self, verbose: Any = None) -> FCISolver:
        """Log the settings. PySCF calls this as each calculation begins."""
        # A mixture copies its first solver, and never passes fix_spin_ on.
        first = getattr(self, "fcisolvers", [self])[0]
        if getattr(self, "ss_value", "") != getattr(first, "ss_value", ""):
            raise ValueError(
                "fix_spin_ does not reach the solvers of state_average_mix: "
                "give each its own multiplicity"
            )
        names = "nroots spin wfnsym multiplicity conv_tol pt2".split()
        settings = ", ".join(f"{key}={getattr(self, key)}" for key in names)
        self._log(verbose, f"note: {settings}")
        return self

    def set(self, **attributes: Any) -> FCISolver:
        """Set some attributes, and return the solver."""
        for name, value in attributes.items():
            setattr(self, name, value)
        return self

    def run(self, *args: Any, **attributes: Any) -> FCISolver:
        """Set some attributes, call kernel, and return the solver."""
        self.set(**attributes).kernel(*args)
        return self

    def reset(self, mol: Any = None) -> FCISolver:
        """Take another molecule, if one is given, and forget the last states.

        A ci0 still brings its determinants along.
        """
        self.mol = self.mol if mol is None else mol
        self._last = self._trail = self._carried = self._intermediates = None
        return self

    def __getstate__(self) -> dict[str, Any]:
        return dict(vars(self), stdout=None, _workers=None, _carried=None,
                    _intermediates=None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, stdout=sys.stdout)

    def __copy__(self) -> FCISolver:
        return self.view(type(self))

    def copy(self) -> FCISolver:
        """Return a shallow copy, as fix_spin_ requires."""
        return copy.copy(self)

    def view(self, cls: type[FCISolver]) -> FCISolver:
        """Return a shallow copy of another class, as gradients require."""
        other = cls.__new__(cls)
        vars(other).update(vars(self))
        return other


def _irrep_id(wfnsym: int | str, group: str | None) -> int:
    if not isinstance(wfnsym, str):
        return int(wfnsym)
    if group is None:
        raise ValueError(f"the name wfnsym={wfnsym!r} needs the solver's "
                         "mol: use FCISolver(mol)")
    symm = importlib.import_module("pyscf.symm")
    return int(symm.irrep_name2id(group, wfnsym))


def _size(memory: str | float | None) -> str | None:
    """PySCF counts memory in megabytes."""
    if memory is None or isinstance(memory, str):
        return memory
    return f"{memory:.0f}MB"
