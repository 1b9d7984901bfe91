"""States on their largest determinants, and exports for other programs."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Iterable

import numpy as np
from numpy.typing import NDArray

from ._binary import PathLike
from ._files import replacing
from ._integrals import Array, Integrals
from ._states import States
from ._trexio import write_trexio
from ._worker import Request, workers

if TYPE_CHECKING:
    from ._molecule import Molecule

Words = NDArray[np.uint64]
Flags = NDArray[np.bool_]


def words_of(strings: Iterable[int], norb: int, electrons: int) -> Words:
    """Check strings, with bit p for orbital p, and return four words each."""
    numbers = []
    for string in strings:
        if not isinstance(string, (int, np.integer)):
            raise ValueError(f"a string is an integer, not {string!r}")
        number = int(string)
        if number >> norb or bin(number).count("1") != electrons:
            raise ValueError(
                f"the string {number:#b} does not have {electrons} electrons "
                f"in {norb} orbitals"
            )
        numbers.append(number)
    if len(set(numbers)) < len(numbers) or not numbers:
        raise ValueError("a list of strings is empty, or has one twice")
    data = b"".join(number.to_bytes(32, "little") for number in numbers)
    return np.frombuffer(data, "<u8").reshape(-1, 4)


def distinct(words: Words) -> tuple[Words, NDArray[np.intp]]:
    """Return the distinct strings, and the number of each among those."""
    numbers = np.zeros(len(words), np.intp)
    for word in words.T:
        values, own = np.unique(word, return_inverse=True)
        numbers = numbers * len(values) + own
        if words.shape[1] > 1:
            numbers = np.unique(numbers, return_inverse=True)[1]
    strings = np.empty((numbers.max() + 1, words.shape[1]), np.uint64)
    strings[numbers] = words
    return strings, numbers


def occupations(words: Words, norb: int) -> Flags:
    """Return occupied[..., orbital] of strings."""
    octets = np.ascontiguousarray(words, "<u8").view(np.uint8)
    return np.unpackbits(octets, -1, norb, "little").astype(bool)


@dataclass(frozen=True, eq=False)
class Held:
    """One of the listed states that a run has left."""

    states: States
    number: int
    integrals: Integrals
    multiplicity: int | None
    molecule: Molecule | None

    @property
    def norb(self) -> int:
        return self.integrals.norb

    @property
    def rotation(self) -> Array:
        """The orbitals of the determinants, over the problem's."""
        rotation = self.states.rotation
        return np.eye(self.norb) if rotation is None else rotation

    def listed(self) -> tuple[Words, Array]:
        """Return words[determinant, spin] and the coefficients, not zero."""
        states, values = self.states, self.states.parts[self.number]
        assert states.listed is not None
        words = states.listed.view("<u8").reshape(len(values), 2, -1)
        words, values = words[values != 0], values[values != 0]
        if states.mirrored:
            paired = (words[:, 0] != words[:, 1]).any(axis=1)
            parity = states.each[self.number]["parity"]
            words = np.concatenate([words, words[paired, ::-1]])
            values = np.concatenate([values, parity * values[paired]])
        return words, values

    def amplitudes(self, strings: tuple[Words, Words]) -> Array:
        """Return the coefficients as [alpha string, beta string]."""
        words, values = self.listed()
        places = []
        for spin, given in enumerate(strings):
            given = given[:, :words.shape[2]]
            numbers = distinct(np.concatenate([given, words[:, spin]]))[1]
            order = np.argsort(numbers[:len(given)])
            places.append(order[numbers[len(given):]])
        array = np.zeros([len(given) for given in strings])
        array[tuple(places)] = values
        return array

    def cut(self, determinants: int | None, cut: float) -> Wavefunction:
        if not 0 <= cut <= 1 or determinants is not None and determinants < 1:
            raise ValueError("cut is from 0 to 1, and determinants above 0")
        integrals, resources = self.integrals, self.states.resources
        if self.states.rotation is not None:
            integrals = integrals.rotated(self.rotation)
        described, parts = self.states.message([self.number])
        task = dict(states=described, multiplicity=self.multiplicity or 0,
                    cut=cut, most=int(determinants or 0))
        molecule = integrals.molecule(self.states.determinants.electrons, [])
        fields, parts = workers(resources.binary).ask(Request(
            resources.flags, dict(molecule=molecule, excerpt=task),
            integrals.one + integrals.two + parts,
        ))
        states = States.found((fields["states"], parts), resources)
        words, values = replace(self, states=states, number=0).listed()
        order = np.argsort(-abs(values), kind="stable")
        alpha, beta = occupations(words[order], self.norb).transpose(1, 0, 2)
        norm = float(np.linalg.norm(values))
        return Wavefunction(
            fields["energy"], norm**2, values[order] / norm, alpha, beta,
            self.rotation, integrals, self.molecule,
        )


@dataclass(frozen=True, eq=False)
class Wavefunction:
    """A normalised state of pure spin, largest determinants first."""

    energy: float
    """Its own expectation of H."""
    weight: float
    """The share that it has of the state that it was cut from."""
    coefficients: Array = field(repr=False)
    alpha: Flags = field(repr=False)
    """alpha[determinant, orbital] tells whether that is occupied."""
    beta: Flags = field(repr=False)
    rotation: Array = field(repr=False)
    """Its orbitals, as columns over the problem's correlated ones."""
    _integrals: Integrals = field(repr=False)
    _molecule: Molecule | None = field(repr=False)

    def __len__(self) -> int:
        return len(self.coefficients)

    def _needed(self) -> Molecule:
        if self._molecule is None:
            raise ValueError("atomic orbitals need wtpm.solve(mf)")
        return self._molecule

    @functools.cached_property
    def mo_coeff(self) -> Array:
        """The frozen orbitals and then its own, over the atomic ones."""
        molecule = self._needed()
        return np.hstack([molecule.core, molecule.active @ self.rotation])

    def integrals(self) -> tuple[Any, Any, float]:
        """Return h1e, eri and ecore over its orbitals."""
        own = self._integrals
        if own.unrestricted:
            return own.one, own.two, own.ecore
        return own.one[0], own.eri(), own.ecore

    def write_dets(self, path: PathLike) -> None:
        """Write Dice's dets.bin, which has no frozen orbitals."""
        norb = self.alpha.shape[1]
        rows = np.empty(len(self), [("value", "<f8"), ("name", "u1", (norb,))])
        rows["value"] = self.coefficients
        rows["name"] = np.frombuffer(b"0ab2", "u1")[self.alpha + 2 * self.beta]
        with replacing(path) as temporary, open(temporary, "wb") as file:
            file.write(np.array([len(self), norb], "<i4").tobytes())
            file.write(rows.tobytes())

    def write_trexio(self, path: PathLike) -> None:
        """Write a TREXIO file in HDF5, with the basis and the orbitals."""
        frozen = np.ones((len(self), self._needed().core.shape[1]), bool)
        occupied = [np.hstack([frozen, s]) for s in (self.alpha, self.beta)]
        write_trexio(path, self._needed().mol, self.mo_coeff, occupied,
                     self.coefficients, self.energy)
