"""Carry vectors and density matrices between components M of a multiplet.

By the Wigner-Eckart theorem, the part of an operator that has spin rank 0 is
the same in every component, that of rank 1 goes as M, and that of rank 2 as
3M² - S(S+1). The density matrices start from M = S.
"""

from __future__ import annotations

import numpy as np

from ._determinants import strings
from ._integrals import Array


def lower(array: Array, norb: int, nelec: tuple[int, int]) -> Array:
    """Return S⁻ = Σ p†β pα times a CI array, up to its sign.

    Adding or removing one orbital keeps strings in their order.
    """
    alpha, beta = strings(norb, nelec[0]), strings(norb, nelec[1])
    fewer, more = strings(norb, nelec[0] - 1), strings(norb, nelec[1] + 1)
    lowered = np.zeros((len(fewer), len(more)))
    for p in range(norb):
        rows, columns = alpha[:, p], ~beta[:, p]
        terms = array[np.ix_(rows, columns)]
        terms *= (-1.0) ** alpha[rows, :p].sum(axis=1)[:, None]
        terms *= (-1.0) ** beta[columns, :p].sum(axis=1)
        lowered[np.ix_(~fewer[:, p], more[:, p])] += terms
    return lowered


def spin_squared(array: Array, norb: int, nelec: tuple[int, int]) -> float:
    """Return <S²> = <S⁺S⁻> + M(M - 1) of a CI array."""
    m = (nelec[0] - nelec[1]) / 2
    s2 = m * (m - 1) * float(np.vdot(array, array))
    if nelec[0] > 0 and nelec[1] < norb:
        lowered = lower(array, norb, nelec)
        s2 += float(np.vdot(lowered, lowered))
    return s2


def lower_rdm1s(rdm1s: Array, s: float, m: float) -> Array:
    """Return the alpha and beta one-particle matrices of component m."""
    alpha, beta = rdm1s
    total, spin = alpha + beta, (alpha - beta) * m / s
    return np.array([total + spin, total - spin]) / 2


def lower_rdm2s(rdm2s: Array, s: float, m: float) -> Array:
    """Return the aa, ab and bb two-particle matrices of component m."""
    aa, ab, bb = rdm2s
    ba = ab.transpose(2, 3, 0, 1)
    total = aa + ab + ba + bb
    # The Pauli matrix σz of the first electron, of the second, and of both.
    z1 = (aa + ab - ba - bb) * m / s
    z2 = z1.transpose(2, 3, 0, 1)
    zz = aa - ab - ba + bb
    # σ1·σ2 is twice the exchange of the spins, less one.
    scalar = -(2 * total.transpose(0, 3, 2, 1) + total) / 3
    zz = scalar + (zz - scalar) * (3 * m * m - s * (s + 1)) / (2 * s * s - s)
    blocks = [z1 + z2 + zz, z1 - z2 - zz, zz - z1 - z2]
    return np.array([(total + block) / 4 for block in blocks])
