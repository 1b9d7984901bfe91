"""Spaces of the user's own, against dense diagonalisation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import wtpm
from dense import Dense, ascending, integrals

N, NELEC = 6, (3, 2)


def some_strings(electrons, count, seed, n=N):
    """Return the places of some among all, in no order, and their bits."""
    every = ascending(n, electrons)
    places = np.random.default_rng(seed).permutation(len(every))[:count]
    return places, [sum(1 << p for p in every[i]) for i in places]


@pytest.fixture(scope="module")
def problem():
    h1e, eri = integrals(N)
    dense = Dense(h1e, eri, NELEC)
    h = dense.vectors.T * dense.energies @ dense.vectors
    rows, alpha = some_strings(3, 14, 1)
    columns, beta = some_strings(2, 9, 2)
    inside = np.add.outer(15 * rows, columns).ravel()
    return h1e, eri, dense, h, inside, (alpha, beta)


def test_a_product_of_strings(problem):
    h1e, eri, dense, h, inside, strings = problem
    energies, vectors = np.linalg.eigh(h[np.ix_(inside, inside)])
    result = wtpm.solve(h1e, eri, NELEC, strings=strings, states=3, rdm=2,
                        tol=1e-10)
    assert_allclose(result.energies, energies[:3], atol=1e-9)
    for state, vector in zip(result.states, vectors.T):
        assert state.pt2 is None and state.amplitudes.shape == (14, 9)
        assert abs(state.amplitudes.ravel() @ vector) == pytest.approx(1)
        energy = np.vdot(h1e, state.rdm1) + np.vdot(eri, state.rdm2) / 2
        assert energy == pytest.approx(state.energy, abs=1e-9)


def test_pt2_is_added_only_when_it_is_asked_for(problem):
    h1e, eri, _, h, _, _ = problem
    lowest = wtpm.solve(h1e, eri, NELEC).states[0].wavefunction(60)
    bits = 1 << np.arange(N)
    strings = [sorted(set(s @ bits)) for s in (lowest.alpha, lowest.beta)]
    strings[0] = strings[0][:-1]
    places = [
        [[sum(1 << p for p in s) for s in ascending(N, count)].index(string)
         for string in own] for own, count in zip(strings, NELEC)
    ]
    inside = np.add.outer(15 * np.array(places[0]), places[1]).ravel()
    energies, vectors = np.linalg.eigh(h[np.ix_(inside, inside)])
    outside = np.setdiff1d(np.arange(len(h)), inside)
    y = h[np.ix_(outside, inside)] @ vectors[:, 0]
    pt2 = -np.sum(y**2 / (np.diag(h)[outside] - energies[0]))
    state = wtpm.solve(h1e, eri, NELEC, strings=strings, pt2=True,
                       tol=1e-9).states[0]
    assert state.variational == pytest.approx(energies[0], abs=1e-9)
    assert pt2 < -1e-4 and state.pt2 == pytest.approx(pt2, abs=1e-6)
    assert state.energy == pytest.approx(state.variational + state.pt2)


def test_a_list_is_solved_in_or_grown_from(problem, tmp_path):
    h1e, eri, dense, h, _, _ = problem
    inside = np.random.default_rng(3).permutation(len(h))[:100]
    names = [
        "".join("0ab2"[(d >> p & 1) + 2 * (d >> N + p & 1)] for p in range(N))
        for d in np.array(dense.determinants)[inside]
    ]
    fixed = wtpm.solve(h1e, eri, NELEC, determinants=names + names[:3],
                       states=2, tol=1e-10)
    want = np.linalg.eigvalsh(h[np.ix_(inside, inside)])[:2]
    assert_allclose(fixed.energies, want, atol=1e-9)
    assert fixed.json["dimension"] == "100"
    grown = wtpm.solve(h1e, eri, NELEC, determinants=names, grow=True,
                       states=2, tol=1e-10)
    assert_allclose(grown.energies, dense.energies[:2], atol=1e-9)


def test_strings_beyond_64_orbitals():
    """Spectators that are never occupied change nothing."""
    h1e, eri = integrals(4)
    places, n = [0, 31, 64, 69], 70
    wide = np.zeros((n, n)), np.zeros((n,) * 4)
    wide[0][np.ix_(places, places)] = h1e
    wide[1][np.ix_(*[places] * 4)] = eri
    strings = [sum(1 << places[p] for p in s) for s in ascending(4, 2)]
    found, = wtpm.sqd.solve_sci_batch([(strings, strings)], *wide, n, (2, 2))
    dense = Dense(h1e, eri, (2, 2))
    assert found.energy == pytest.approx(dense.energies[0], abs=1e-8)
    overlap = found.sci_state.amplitudes.ravel() @ dense.vectors[0]
    assert abs(overlap) == pytest.approx(1)
    assert list(found.sci_state.ci_strs_a) == strings


@pytest.mark.parametrize("multiplicity", [2, 4])
def test_sqd_selects_a_spin_and_a_root(problem, multiplicity):
    h1e, eri, dense, *_ = problem
    strings = some_strings(3, 20, 1)[1], some_strings(2, 15, 1)[1]
    results = wtpm.sqd.solve_sci_batch(
        [strings] * 2, h1e, eri, N, NELEC, spin_sq=(multiplicity**2 - 1) / 4,
        root=1, rdm=2, max_cycle=200,
    )
    k = np.flatnonzero(dense.multiplicities == multiplicity)[1]
    assert len(results) == 2
    assert results[1].energy == pytest.approx(dense.energies[k], abs=1e-8)
    assert_allclose(results[1].orbital_occupancies,
                    np.einsum("spp->sp", dense.rdm1s(k, k)), atol=1e-4)
    assert results[1].rdm2.shape == (N,) * 4


def test_an_energy_has_no_spin_penalty(problem):
    h1e, eri, _, h, inside, strings = problem
    state = wtpm.solve(h1e, eri, NELEC, strings=strings, multiplicity=2,
                       tol=1e-10).states[0]
    vector = state.amplitudes.ravel()
    assert state.s2 > 0.76
    assert state.energy == pytest.approx(
        vector @ h[np.ix_(inside, inside)] @ vector, abs=1e-9
    )


@pytest.mark.parametrize("strings, cause", [
    (([7], [7]), "does not have 2 electrons"),
    (([7 << 4], [3]), "in 6 orbitals"),
    (([7, 7], [3]), "twice"),
    (([], [3]), "empty"),
    (([7.0], [3]), "integer"),
    (([7],), "pair"),
])
def test_bad_strings_are_named(strings, cause):
    with pytest.raises(ValueError, match=cause):
        wtpm.solve(*integrals(N), NELEC, strings=strings)
