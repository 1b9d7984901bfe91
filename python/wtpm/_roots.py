"""What PySCF holds as a CI vector: an array, or a handle to a larger state."""

from __future__ import annotations

import sys
from typing import Any, NoReturn

import numpy as np

from ._binary import Error
from ._determinants import fills
from ._question import Solution
from ._result import Result
from ._states import Resources
from ._stored import MAGIC, index_of, pack, unpack


class Root:
    """State number index of a solution."""

    solution: Solution | None = None
    index: int

    @property
    def result(self) -> Result:
        if self.solution is None:
            raise AttributeError("this array did not come from kernel")
        return self.solution.result

    def unchanged(self) -> bool:
        """Tell whether this is still the state that kernel returned."""
        return self.solution is not None


class ArrayRoot(Root, np.ndarray[Any, Any]):
    """A CI array, [alpha string, beta string]. Arithmetic gives plain ones."""

    def __new__(cls, solution: Solution, index: int) -> ArrayRoot:
        state = solution.result.states[index]._index
        array = solution.states.array(state, solution.determinants.electrons)
        root = array.view(cls)
        root.solution, root.index = solution, index
        return root

    def unchanged(self) -> bool:
        if self.solution is None:
            return False
        states, space = self.solution.states, self.solution.determinants
        state, array = self.result.states[self.index]._index, np.asarray(self)
        if states.determinants != space or states.listed is not None:
            return np.array_equal(array, states.array(state, space.electrons))
        part = space.part(array, states.each[state]["irrep"])
        return np.array_equal(part, states.parts[state]) and fills(part, array)

    def __array_finalize__(self, parent: Any) -> None:
        if isinstance(parent, ArrayRoot) and parent.shape == self.shape:
            vars(self).update(vars(parent))

    def __array_wrap__(self, array: Any, *_: Any) -> Any:
        if array is self:
            return self
        return np.asarray(array) if array.shape else array[()]

    def __hash__(self) -> int:  # type: ignore[override]
        return id(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (np.asarray(self), vars(self))

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return self.__reduce__()


def _restore(array: Any, attributes: dict[str, Any]) -> Any:
    root = array.view(ArrayRoot)
    vars(root).update(attributes)
    return root


class _NoAttribute(Error, AttributeError):
    """The error of a handle, in the form that hasattr expects."""


class Handle(Root):
    """A state that is too large for an array. It says so if taken for one."""

    solution: Solution

    def __init__(self, solution: Solution, index: int) -> None:
        self.solution, self.index = solution, index

    def why(self) -> str:
        alphas, betas = self.solution.determinants.shape
        count = len(self.result.states) * alphas * betas
        return (
            f"this CI vector is not an array: the roots would have {count:,} "
            f"coefficients ({8e-9 * count:.2g} GB), which is more than the "
            "solver's array_limit. It serves only for the solver's density "
            "matrices, spin_square, NEVPT2 and ci0"
        )

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise Error(self.why())

    def __array__(self, *_: Any, **__: Any) -> Any:
        """Refuse, but for h5py: chk_ci has no other way to store a root."""
        if not sys._getframe(1).f_globals["__name__"].startswith("h5py."):
            self._refuse()
        return np.frombuffer(pack(self.solution, self.index), np.uint8)

    __getitem__ = __neg__ = __abs__ = _refuse
    __add__ = __sub__ = __mul__ = __matmul__ = __truediv__ = _refuse
    __radd__ = __rsub__ = __rmul__ = __rmatmul__ = __pow__ = _refuse

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        raise _NoAttribute(self.why())


def revived(ci: Any, resources: Resources) -> Any:
    """Return the handles that a chkfile has stored, and all else as it is."""
    if isinstance(ci, (list, tuple)) and ci and _is_stored(ci[0]):
        rows = list(ci)
    elif _is_stored(ci):
        rows = list(np.atleast_2d(ci))
    else:
        return ci
    first = unpack(rows[0].tobytes(), resources)
    roots = [
        Handle(first if len(rows) == first.question.nroots
               else unpack(row.tobytes(), resources), index_of(row.tobytes()))
        for row in rows
    ]
    return roots[0] if len(roots) == 1 else roots


def _is_stored(ci: Any) -> bool:
    return (
        isinstance(ci, np.ndarray) and ci.dtype == np.uint8
        and ci.flat[:len(MAGIC)].tobytes() == MAGIC
    )
