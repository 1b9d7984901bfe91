"""States in the form that a worker gives and takes.

Python holds them, so they outlast any worker.
"""

from __future__ import annotations

import os
import shutil
import tempfile
import weakref
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Sequence

import numpy as np

from ._binary import PathLike
from ._determinants import Determinants
from ._integrals import Array
from ._spin import lower
from ._worker import Reply, Request, workers


class Checkpoint:
    """A file that is written once, and lasts while something refers to it."""

    def __init__(self, content: bytes | None = None) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="wtpm-"), "checkpoint")
        weakref.finalize(self, _remove, self.path.parent, os.getpid())
        if content is not None:
            self.path.write_bytes(content)

    def __reduce__(self) -> tuple[Any, ...]:
        return Checkpoint, (self.path.read_bytes(),)


def _remove(directory: Path, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked child
        shutil.rmtree(directory, ignore_errors=True)


@dataclass(frozen=True)
class Resources:
    """The program that computes density matrices, and its flags."""

    binary: PathLike | None
    flags: Sequence[str]


@dataclass(eq=False)
class States:
    """Each state is the part of a CI array in its irrep, or in a checkpoint.

    They are a source of density matrices, and keep those of one state.
    """

    determinants: Determinants
    each: list[dict[str, Any]]
    parts: list[Array]
    """One for each state, or none."""
    resources: Resources
    checkpoint: Checkpoint | None = None
    described: dict[str, Any] = field(default_factory=dict)
    """What else the worker has said of them."""
    _known: dict[int, list[Array]] = field(default_factory=dict)

    @classmethod
    def found(
        cls, reply: Reply, resources: Resources, checkpoint: Checkpoint | None
    ) -> States:
        """Return the states of a run, which was offered a checkpoint."""
        fields, parts = dict(reply[0]["states"]), reply[1]
        alpha, beta = fields.pop("electrons")
        space = Determinants(tuple(fields.pop("irreps")), (alpha, beta))
        each, written = fields.pop("each"), fields.pop("checkpoint", None)
        checkpoint = checkpoint if written else None
        return cls(space, each, parts, resources, checkpoint, fields)

    @classmethod
    def of(
        cls, arrays: Sequence[Array], space: Determinants, resources: Resources
    ) -> States:
        """Return the part of each array in the irrep that has its largest."""
        irreps = [space.irrep_of(array) for array in arrays]
        parts = [space.part(array, g) for array, g in zip(arrays, irreps)]
        return cls(space, [dict(irrep=g) for g in irreps], parts, resources)

    def message(self, which: Sequence[int]) -> Reply:
        """Return some of the states for a request."""
        fields = dict(
            self.described,
            irreps=self.determinants.irreps,
            electrons=self.determinants.electrons,
            each=[self.each[k] for k in which],
            checkpoint=str(self.checkpoint.path) if self.checkpoint else "",
        )
        return fields, [self.parts[k] for k in which if self.parts]

    def array(self, state: int, nelec: tuple[int, int]) -> Array:
        """Return the CI array of a state, in the component with nelec."""
        space = self.determinants
        array = space.whole(self.parts[state], self.each[state]["irrep"])
        alpha, beta = space.electrons
        for moved in range(alpha - nelec[0]):
            electrons = alpha - moved, beta + moved
            array = lower(array, len(space.irreps), electrons)
            array /= np.linalg.norm(array)
        return array

    def one(self, bra: int, ket: int) -> Array:
        if bra != ket:
            return self._compute([bra, ket], False)[0]
        if ket not in self._known:
            self._known[ket] = self._compute([ket], False)
        return self._known[ket][0]

    def two(self, state: int) -> Array:
        if len(self._known.get(state, ())) < 2:
            self._known[state] = self._compute([state], True)
        return self._known[state][1]

    def _compute(self, which: list[int], two_particle: bool) -> list[Array]:
        states, parts = self.message(which)
        fields = dict(densities=states, two_particle=two_particle)
        request = Request(self.resources.flags, fields, parts)
        _, matrices = workers(self.resources.binary).ask(request)
        n = len(self.determinants.irreps)
        shapes = (2, n, n), (3, n, n, n, n)
        return [m.reshape(shape) for m, shape in zip(matrices, shapes)]
