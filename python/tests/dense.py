"""Slow, obvious FCI by second quantisation, and random integrals for it."""

from itertools import combinations, product

import numpy as np


def integrals(n, fold=8, orbsym=None):
    random = np.random.default_rng(n)
    h1e = random.normal(size=(n, n))
    h1e = h1e + h1e.T
    eri = 0.1 * random.normal(size=(n, n, n, n))
    eri = eri + eri.transpose(2, 3, 0, 1)
    eri = eri + eri.transpose(1, 0, 3, 2)
    if fold == 8:
        eri = eri + eri.transpose(1, 0, 2, 3)
    if orbsym is not None:
        ids = np.array(orbsym) % 10
        pair = ids[:, None] ^ ids
        h1e, eri = h1e * (pair == 0), eri * np.equal.outer(pair, pair)
    return h1e, eri


def ascending(n, electrons):
    """Return the strings in PySCF's order."""
    strings = combinations(range(n), electrons)
    return sorted(strings, key=lambda string: sum(1 << p for p in string))


class Dense:
    """Every state of a small Hamiltonian. Bit σn + p is orbital p, spin σ."""

    def __init__(self, h1e, eri, nelec):
        self.n = n = len(h1e)
        self.determinants = [
            sum(1 << p for p in alpha) + sum(1 << n + p for p in beta)
            for alpha in ascending(n, nelec[0])
            for beta in ascending(n, nelec[1])
        ]
        self.e = self._excitations()
        e = self.e.sum(axis=0)
        h = np.tensordot(h1e - np.einsum("prrq->pq", eri) / 2, e)
        h += (e @ np.tensordot(eri, e)).sum(axis=(0, 1)) / 2
        self.energies, vectors = np.linalg.eigh(h)
        self.vectors = vectors.T
        m = (nelec[0] - nelec[1]) / 2
        flips = (self.e[0] @ self.e[1].transpose(1, 0, 2, 3)).sum(axis=(0, 1))
        s2 = m * (m + 1) + nelec[1] - np.diag(vectors.T @ flips @ vectors)
        self.multiplicities = np.rint(np.sqrt(4 * s2 + 1))

    def _excitations(self):
        """Return the matrices of p†σ qσ, as [σ,p,q]."""
        n, index = self.n, {d: i for i, d in enumerate(self.determinants)}
        e = np.zeros((2, n, n, len(index), len(index)))
        for spin, p, q, d in product(range(2), range(n), range(n), index):
            made, taken = 1 << spin * n + p, 1 << spin * n + q
            rest = d ^ taken
            if d & taken and not rest & made:
                passed = bin(rest & ((made - 1) ^ (taken - 1))).count("1")
                e[spin, p, q, index[rest | made], index[d]] = (-1) ** passed
        return e

    def irreps(self, orbsym):
        ids = np.array(orbsym * 2) % 10
        largest = np.array(self.determinants)[abs(self.vectors).argmax(axis=1)]
        occupied = largest[:, None] >> np.arange(2 * self.n) & 1
        return np.bitwise_xor.reduce(occupied * ids, axis=1)

    def rdm1s(self, bra, ket):
        elements = self.e @ self.vectors[ket] @ self.vectors[bra]
        return elements.transpose(0, 2, 1)

    def rdm2s(self, k):
        v = self.vectors[k]
        two = np.einsum("apqi,brsi->abpqrs", v @ self.e, self.e @ v)
        for spin, one in enumerate(self.rdm1s(k, k)):
            two[spin, spin] -= np.einsum("qr,sp->pqrs", np.eye(self.n), one)
        return np.array([two[0, 0], two[0, 1], two[1, 1]])
