"""Overlaps between states whose orbitals differ, on their largest parts."""

from __future__ import annotations

from typing import Sequence

import numpy as np

from ._integrals import Array
from ._wavefunction import Held, distinct, occupations

# A state is cut to this share of its weight, or to so many determinants.
_WEIGHT, _MOST = 0.995, 1500


class Outline:
    """The largest determinants of a state, normalised."""

    def __init__(self, state: Held) -> None:
        words, values = state.listed()
        sizes = np.sort(abs(values))[::-1][:_MOST]
        last = int(np.searchsorted(np.cumsum(sizes**2), _WEIGHT))
        kept = abs(values) >= sizes[min(last, len(sizes) - 1)]
        self.values = values[kept] / np.linalg.norm(values[kept])
        self.rotation = state.rotation
        self.strings, self.numbers = [], []
        for spin in range(2):
            strings, numbers = distinct(words[kept, spin])
            orbitals = np.nonzero(occupations(strings, state.norb))[1]
            self.strings.append(orbitals.reshape(len(strings), -1))
            self.numbers.append(numbers)

    def overlap(self, other: Outline, orbitals: Array) -> float:
        """Return <self|other>, given that of the problems' orbitals."""
        own = self.rotation.T @ orbitals @ other.rotation
        product = np.ones((len(self.values), len(other.values)))
        for spin in range(2):
            bras, kets = self.strings[spin], other.strings[spin]
            if bras.shape[1] != kets.shape[1]:
                return 0.0
            minors = np.array([
                np.linalg.det(own[bra][:, kets].transpose(1, 0, 2))
                for bra in bras
            ])
            product *= minors[np.ix_(self.numbers[spin], other.numbers[spin])]
        return float(self.values @ product @ other.values)

    def momentum_squared(self, turns: Sequence[Array]) -> float:
        """Return Σ <L²> over some axes, each given by the matrix of r × ∇.

        A turn by θ changes a state of momentum m by cos mθ. A moderate θ
        hardly feels the cut. Two angles cancel the term m⁴θ² in
        2(1 - cos mθ)/θ² = m² - m⁴θ²/12 + ...
        """
        total = 0.0
        for turn in turns:
            momenta, vectors = np.linalg.eigh(1j * turn)
            for angle, weight in (0.2, 4 / 3), (0.4, -1 / 3):
                phases = np.exp(1j * angle * momenta)
                turned = (vectors * phases @ vectors.conj().T).real
                change = 1 - self.overlap(self, turned)
                total += weight * 2 * change / angle**2
        return total
