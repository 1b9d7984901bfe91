"""States in the form that a worker gives and takes.

Python holds them, so they outlast any worker and need no file.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Sequence

import numpy as np

from ._binary import PathLike
from ._determinants import Determinants, addresses
from ._integrals import Array, Integrals
from ._spin import lower
from ._worker import Reply, Request, workers


@dataclass(frozen=True)
class Resources:
    """The program that computes density matrices, and its flags."""

    binary: PathLike | None
    flags: Sequence[str]


@dataclass(eq=False)
class States:
    """Each is the part of a CI array in its irrep, or on listed determinants.

    They are a source of density matrices, and keep those of one state.
    """

    determinants: Determinants
    each: list[dict[str, Any]]
    parts: list[Array]
    resources: Resources
    listed: Array | None = None
    """The bits of the alpha and beta strings, in words of 64."""
    mirrored: bool = False
    """Only one of two determinants that differ by spin flip is listed."""
    rotation: Array | None = None
    """Their orbitals, as columns over those of the integrals."""
    _known: dict[int, list[Array]] = field(default_factory=dict, init=False)

    @classmethod
    def found(cls, reply: Reply, resources: Resources) -> States:
        """Return the states of a reply, or of a message."""
        fields, parts = reply[0], list(reply[1])
        alpha, beta = fields["electrons"]
        space = Determinants(tuple(fields["irreps"]), (alpha, beta))
        listed = parts.pop() if fields["listed"] else None
        rotation = fields["rotation"] and np.reshape(
            fields["rotation"], (len(space.irreps), -1)
        )
        return cls(space, fields["each"], parts, resources, listed,
                   fields["mirrored"], rotation)

    @classmethod
    def of(
        cls, arrays: Sequence[Array], space: Determinants, resources: Resources
    ) -> States:
        """Return the part of each array in the irrep that has its largest."""
        irreps = [space.irrep_of(array) for array in arrays]
        parts = [space.part(array, g) for array, g in zip(arrays, irreps)]
        return cls(space, [dict(irrep=g) for g in irreps], parts, resources)

    def message(self, which: Sequence[int] | None = None) -> Reply:
        """Return some of the states for a request; by default all."""
        which = range(len(self.each)) if which is None else which
        rotation = self.rotation
        fields = dict(
            irreps=self.determinants.irreps,
            electrons=self.determinants.electrons,
            each=[self.each[k] for k in which],
            listed=self.listed is not None, mirrored=self.mirrored,
            rotation=None if rotation is None else rotation.ravel().tolist(),
        )
        listed = [] if self.listed is None else [self.listed]
        return fields, [self.parts[k] for k in which] + listed

    def seen_from(self, u: Array) -> States:
        """Return the same states for integrals over the columns of u."""
        rotation = u.T if self.rotation is None else u.T @ self.rotation
        return replace(self, rotation=rotation)

    def can_be_followed(self) -> bool:
        """Tell whether a worker can go on from them, for other integrals."""
        if self.rotation is None:
            return True
        irreps = np.array(self.determinants.irreps)
        mixing = self.rotation[irreps[:, None] != irreps]
        return self.listed is not None and not mixing.any()

    def array(self, state: int, nelec: tuple[int, int]) -> Array:
        """Return the CI array of a state in its own orbitals, with nelec."""
        space, part = self.determinants, self.parts[state]
        if self.listed is None:
            array = space.whole(part, self.each[state]["irrep"])
        else:
            strings = self.listed.view("<u8").reshape(len(part), 2, -1)
            rows, columns = (
                addresses(strings[:, spin], len(space.irreps), count)
                for spin, count in enumerate(space.electrons)
            )
            array = np.zeros(space.shape)
            if self.mirrored:
                array[columns, rows] = self.each[state]["parity"] * part
            array[rows, columns] = part
        alpha, beta = space.electrons
        for moved in range(alpha - nelec[0]):
            electrons = alpha - moved, beta + moved
            array = lower(array, len(space.irreps), electrons)
            array /= np.linalg.norm(array)
        return array

    def one(self, bra: int, ket: int) -> Array:
        if bra != ket:
            return self._compute([bra, ket], 1)[0]
        if ket not in self._known:
            self._known[ket] = self._compute([ket], 1)
        return self._known[ket][0]

    def two(self, state: int) -> Array:
        if len(self._known.get(state, ())) < 2:
            self._known[state] = self._compute([state], 2)
        return self._known[state][1]

    def three(self, state: int, integrals: Integrals | None = None) -> Array:
        """Return t[p,q,r,s,t,u] = <p† r† t† s q D(u)>, summed over spin.

        D(u) is the operator u, or with integrals its commutator [u, H].
        """
        if integrals is not None and self.rotation is not None:
            integrals = integrals.rotated(self.rotation)
        states, arrays = self.message([state])
        fields: dict[str, Any] = dict(densities=states, particles=3)
        if integrals is not None:
            space = self.determinants
            if not integrals.obey(space.irreps):
                states.update(
                    irreps=space.without_symmetry().irreps,
                    each=[dict(self.each[state], irrep=0)],
                )
                if self.listed is None:
                    arrays = [self.array(state, space.electrons)]
            fields["molecule"] = integrals.molecule(space.electrons, [])
            arrays = integrals.one + integrals.two + arrays
        matrix = self._ask(fields, arrays)[0]
        return matrix.reshape((len(self.determinants.irreps),) * 6)

    def _compute(self, which: list[int], particles: int) -> list[Array]:
        states, parts = self.message(which)
        found = self._ask(dict(densities=states, particles=particles), parts)
        n = len(self.determinants.irreps)
        shapes = (2, n, n), (3, n, n, n, n)
        return [m.reshape(shape) for m, shape in zip(found, shapes)]

    def _ask(self, fields: dict[str, Any], arrays: list[Array]) -> list[Array]:
        request = Request(self.resources.flags, fields, arrays)
        return workers(self.resources.binary).ask(request)[1]
