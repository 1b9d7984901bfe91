"""FCISolver, as far as it can be tested without PySCF."""

import copy
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from dense import Dense, integrals

import wtpm
from wtpm._worker import Workers

H1E, ERI = integrals(4)


def test_importing_leaves_pyscf_alone():
    code = "import sys, wtpm; assert 'pyscf' not in sys.modules"
    directory = Path(wtpm.__file__).parents[1]
    subprocess.run([sys.executable, "-c", code], cwd=directory, check=True)


@pytest.fixture(params=[1e6, 0], ids=["arrays", "handles"])
def limit(request):
    return request.param


@pytest.fixture
def requests(monkeypatch):
    """Each request that a worker gets."""
    seen, ask = [], Workers.ask
    monkeypatch.setattr(
        Workers, "ask", lambda self, r: seen.append(r) or ask(self, r)
    )
    return seen


def test_one_root_or_several(limit):
    dense = Dense(H1E, ERI, (3, 1))
    solver = wtpm.FCISolver(spin=2.0, array_limit=limit)
    energy, root = solver.kernel(H1E, ERI, 4, 4, ci0=True, max_cycle=1)
    assert energy == pytest.approx(dense.energies[0], abs=1e-8)
    energies, roots = solver.kernel(H1E, ERI, 4, (2, 2), ecore=2, nroots=2)
    assert energies - 2 == pytest.approx(dense.energies[:2], abs=1e-8)
    assert solver.converged
    for ci, k in (root, 0), (roots[1], 1):
        want = dense.rdm1s(k, k).sum(axis=0)
        assert solver.make_rdm1(ci, 4, 4) == pytest.approx(want, abs=1e-6)
    if not limit:
        with pytest.raises(ValueError, match="one call"):
            solver.trans_rdm1(root, roots[1], 4, 4)
    with pytest.raises(TypeError, match="one root"):
        solver.make_rdm1(roots, 4, 4)


@pytest.mark.parametrize(
    "orbsym, nelec, multiplicity",
    [
        (None, (2, 2), None), (None, (1, 3), None), (None, (2, 0), None),
        ([0, 3, 1, 0, 3], (2, 2), 3), ([0, 3, 1, 0, 3], (3, 2), None),
        # The program finds these in another component of the multiplet.
        (None, (2, 2), 5), ([0, 1, 1, 0, 0], (2, 3), 4),
    ],
)
def test_roots_are_the_dense_vectors(orbsym, nelec, multiplicity, limit):
    h1e, eri = integrals(5, orbsym=orbsym)
    dense = Dense(h1e, eri, nelec)
    wanted = dense.multiplicities == (multiplicity or dense.multiplicities)
    if orbsym:
        wanted &= dense.irreps(orbsym) == 1
    solver = wtpm.FCISolver(
        nroots=2, multiplicity=multiplicity, wfnsym=1 if orbsym else None,
        conv_tol=1e-11, array_limit=limit,
    )
    _, roots = solver.kernel(h1e, eri, 5, nelec, orbsym=orbsym)
    j, k = np.flatnonzero(wanted)[:2]
    (one, two), s2 = solver.make_rdm12s(roots[1]), solver.spin_square(roots[1])
    assert np.array(one) == pytest.approx(dense.rdm1s(k, k), abs=1e-5)
    assert np.array(two) == pytest.approx(dense.rdm2s(k), abs=1e-5)
    assert s2[1] == pytest.approx(dense.multiplicities[k], abs=1e-6)
    got, want = np.array(solver.trans_rdm1s(*roots)), dense.rdm1s(j, k)
    sign = np.copysign(1, np.sum(got * want))
    assert sign * got == pytest.approx(want, abs=1e-5)
    assert solver.result.trans_rdm1s(0, 1) == pytest.approx(got, abs=1e-9)
    if limit:
        overlaps = list(map(np.vdot, roots, dense.vectors[[j, k]]))
        assert np.abs(overlaps) == pytest.approx(1, abs=1e-9)
        assert np.prod(overlaps) == pytest.approx(sign)


@pytest.mark.parametrize("nelec", [(2, 2), (3, 1)])
def test_density_matrices_follow_the_array(nelec):
    """A changed root, and a vector of no symmetry, parity or spin."""
    orbsym = [0, 1, 0, 1]
    h1e, eri = integrals(4, orbsym=orbsym)
    dense, solver = Dense(h1e, eri, nelec), wtpm.FCISolver(wfnsym=0)
    solver.orbsym = orbsym
    _, root = solver.kernel(h1e, eri, 4, nelec)
    solver.make_rdm12(root)
    root *= 2
    plain = np.random.default_rng(1).normal(size=root.size)
    dense.vectors = np.array([root.ravel(), plain])
    for k, ci in enumerate([root, plain]):
        _, two = solver.make_rdm12s(ci, 4, nelec)
        assert np.array(two) == pytest.approx(dense.rdm2s(k), abs=1e-12)
    got = np.array(solver.trans_rdm1s(plain, root, 4, nelec))
    assert got == pytest.approx(dense.rdm1s(1, 0), abs=1e-12)
    with pytest.raises(ValueError, match="has shape"):
        solver.make_rdm1(plain[1:], 4, nelec)
    with pytest.raises(TypeError, match="needs norb and nelec"):
        solver.make_rdm1(plain)


@pytest.mark.parametrize("orbitals", ["natural", "optimised", "localised"])
def test_a_handle_in_other_orbitals(orbitals):
    orbsym = [0, 1, 0, 1, 0, 0, 1, 0]
    h1e, eri = integrals(8, orbsym=orbsym)
    solver = wtpm.FCISolver(
        array_limit=0, flags=[f"--orbitals={orbitals}", "--start-size=20"]
    )
    solver.orbsym, root = orbsym, None
    for scale in 1, 1.1:
        energy, root = solver.kernel(h1e, scale * eri, 8, 8, root)
        assert solver.result.json["orbitals"] == orbitals
        one, two = solver.make_rdm12(root)
        traced = np.sum(h1e * one) + scale * np.sum(eri * two) / 2
        assert traced == pytest.approx(energy, abs=1e-9)


def test_more_than_64_orbitals():
    h1e = np.eye(70, k=1) + np.eye(70, k=-1) + np.diag(np.arange(70.0)[::-1])
    solver = wtpm.FCISolver(conv_tol=1e-11)
    _, root = solver.kernel(h1e, np.zeros((2485, 2485)), 70, (1, 0))
    orbital = np.linalg.eigh(h1e)[1][:, 0]
    assert abs(root.ravel() @ orbital) == pytest.approx(1)
    want = np.outer(orbital, orbital)
    assert solver.make_rdm1(root) == pytest.approx(want, abs=1e-5)


def test_a_root_keeps_its_result(limit):
    solver = wtpm.FCISolver(nroots=2, array_limit=limit)
    _, roots = solver.kernel(H1E, ERI, 4, 4)
    solver.kernel(H1E, 2 * ERI, 4, 2)
    want = Dense(H1E, ERI, (2, 2)).rdm1s(1, 1).sum(axis=0)
    assert {roots[1]: "hashable"}[roots[1]]
    copies = copy.deepcopy(roots[1]), pickle.loads(pickle.dumps(roots[1]))
    del roots
    for root in copies:
        state = root.result.states[root.index]
        assert state.rdm1 == pytest.approx(want, abs=1e-6)
        assert solver.make_rdm1(root) == pytest.approx(want, abs=1e-6)


@pytest.mark.parametrize(
    "use", [np.asarray, lambda c: c.ravel(), lambda c: c[0], lambda c: 2 * c]
)
def test_a_handle_says_why_it_is_no_array(use):
    solver = wtpm.FCISolver(nroots=2, array_limit=71)
    _, roots = solver.kernel(H1E, ERI, 4, 4)
    with pytest.raises(wtpm.Error, match="72 coefficients.*array_limit"):
        use(roots[0])


def test_density_matrices_wait_until_they_are_asked_for(requests):
    dense, solver = Dense(*integrals(5), (2, 2)), wtpm.FCISolver(nroots=100)
    energies, roots = solver.kernel(*integrals(5), 5, 4)
    assert energies == pytest.approx(dense.energies, abs=1e-8)
    assert len(requests) == 1
    want = dense.rdm1s(99, 99).sum(axis=0)
    assert solver.make_rdm1(roots[99]) == pytest.approx(want, abs=1e-6)
    assert [r.fields["particles"] for r in requests[1:]] == [1]


def test_warm_starts_follow_the_space(tmp_path, monkeypatch, requests, limit):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def starts_warm(solver, scale, nelec, ci0=None):
        energy, _ = solver.kernel(H1E, scale * ERI, 4, nelec, ci0)
        want = Dense(H1E, scale * ERI, nelec).energies[0]
        assert energy == pytest.approx(want, abs=1e-8)
        request = requests.pop()
        return "guess" in request.fields["handover"]

    first = wtpm.FCISolver(warm_above=20, array_limit=limit)
    assert not starts_warm(first, 1.0, (2, 2))
    second = first.copy()
    assert starts_warm(first, 1.1, (2, 2))
    assert not starts_warm(first, 1.1, (2, 1))
    assert starts_warm(second, 0.9, (2, 2))
    assert not any(starts_warm(second, 1.0, (1, 1)) for _ in range(2))
    assert starts_warm(second, 1.0, (1, 1), np.eye(4))
    assert not starts_warm(second, 1.0, (1, 1), np.eye(5))
    del first, second
    assert list(tmp_path.iterdir()) == []


def test_a_guess_saves_sweeps_and_hides_no_state():
    h1e, eri = integrals(8)
    cold = wtpm.FCISolver(nroots=2, flags=["--start-size=10"])
    energies, roots = cold.kernel(h1e, eri, 8, (4, 3))
    warm = cold.copy()
    got, _ = warm.approx_kernel(h1e, eri, 8, (4, 3), np.array(roots))
    assert got == pytest.approx(energies, abs=1e-8)
    assert warm.result.json["iterations"] < cold.result.json["iterations"] / 2
    got, _ = warm.kernel(h1e, eri, 8, (4, 3), roots[1], nroots=1)
    assert got == pytest.approx(energies[0], abs=1e-8)


def test_a_selected_space_keeps_its_determinants(requests, limit):
    h1e, eri = integrals(10)
    h1e = h1e / 10 + np.diag(np.arange(10.0))
    solver = wtpm.FCISolver(
        conv_tol=1e-2, warm_above=0, array_limit=limit,
        flags=["--space=sparse", "--start-size=10"],
    )
    _, root = solver.kernel(h1e, eri / 3, 10, 8)
    selected = solver.result.determinants
    energy, root = solver.kernel(h1e, eri / 2.9, 10, 8, root)
    assert solver.result.determinants == selected < 210 * 210
    assert "relaxation" in requests[1].fields
    one, two = solver.make_rdm12(root)
    traced = np.sum(h1e * one) + np.sum(eri / 2.9 * two) / 2
    assert traced == pytest.approx(energy, abs=1e-9)


def test_a_state_that_comes_down_is_not_missed(limit):
    """The triplet falls below the singlet, which cannot turn into it."""
    def problem(exchange):
        h1e = np.diag([-2, -2, 0, 0.3, 2, 2.0]) + integrals(6)[0] / 100
        eri = integrals(6)[1] / 100
        for p, q in (2, 3), (3, 2):
            eri[p, q, p, q] = eri[p, q, q, p] = exchange
            eri[p, p, p, p] = exchange
        return h1e, eri, 6, 6

    def step(method, exchange):
        nonlocal root
        _, root = method(*problem(exchange), root)
        searched = solver.result.json["phases"]
        return round(solver.spin_square(root)[0]), any(
            phase["name"] == "start" for phase in searched
        )

    solver, root = wtpm.FCISolver(warm_above=0, array_limit=limit), None
    assert step(solver.kernel, 0.0) == (0, True)
    assert step(solver.kernel, 0.0001) == (0, False)
    assert step(solver.kernel, 0.5) == (2, True)  # as along a curve
    assert step(solver.approx_kernel, 0.1) == (2, False)  # as in CASSCF
    assert step(solver.kernel, 0.0) == (2, False)
    assert step(solver.approx_kernel, 0.0) == (2, False)
    assert step(solver.kernel, 0.0) == (0, True)  # which has now settled


def test_only_the_tuning_of_pyscf_is_passed_over():
    solver, tuning = wtpm.FCISolver(), dict(max_space=30, davidson_only=True)
    energy, _ = solver.kernel(H1E, ERI, 4, 4, **tuning)
    assert energy == pytest.approx(Dense(H1E, ERI, (2, 2)).energies[0])
    with pytest.raises(TypeError, match="'n_roots'"):
        solver.kernel(H1E, ERI, 4, 4, n_roots=2)


def test_the_rest_of_the_protocol():
    want = Dense(H1E, ERI, (2, 2)).energies[:2]
    solver = wtpm.FCISolver().set(conv_tol=1e-9).run(H1E, ERI, 4, 4, nroots=2)
    for twin in pickle.loads(pickle.dumps(solver)), copy.deepcopy(solver):
        assert twin.result.energies == pytest.approx(want, abs=1e-9)
        with pytest.warns(UserWarning, match="read as ecore"):
            energies, _ = twin.kernel(H1E, ERI, 4, 4, None, 2.0)
        assert energies - 2 == pytest.approx(want, abs=1e-9)
    with pytest.raises(ValueError, match="call kernel first"):
        solver.reset().extrapolate()


def test_a_tolerance_below_rounding_is_met_as_far_as_it_can_be():
    energy, _ = wtpm.FCISolver(conv_tol=1e-16).kernel(H1E, ERI, 4, 4)
    want = Dense(H1E, ERI, (2, 2)).energies[0]
    assert energy == pytest.approx(want, abs=1e-10)


def test_a_limit_raises():
    solver = wtpm.FCISolver(flags=["--start-size=10", "--max-iterations=1"])
    with pytest.raises(wtpm.NotConverged):
        solver.kernel(*integrals(8), 8, 8)
    assert not solver.converged


@pytest.mark.parametrize(
    "message, arguments",
    [
        ("needs orbsym", dict(wfnsym=1)),
        ("needs the solver's mol", dict(wfnsym="B1", orbsym=[0, 0, 2, 2])),
        ("angular momenta", dict(wfnsym=10, orbsym=[0, 0, 2, 3])),
    ],
)
def test_unusable_symmetry_is_refused(message, arguments):
    with pytest.raises(ValueError, match=message):
        wtpm.FCISolver().kernel(H1E, ERI, 4, 4, **arguments)


def test_pinned_states_hide_no_broken_symmetry():
    orbsym = [0, 1] * 5
    h1e, eri = integrals(10, orbsym=orbsym)
    h1e, eri = h1e / 10 + np.diag(np.arange(10.0)), eri / 3
    solver = wtpm.FCISolver(
        conv_tol=1e-1, array_limit=0,
        flags=["--space=sparse", "--start-size=10"],
    )
    _, root = solver.set(orbsym=orbsym).kernel(h1e, eri, 10, 8)
    h1e[0, 1] = h1e[1, 0] = 0.01
    with pytest.raises(wtpm.Error, match="ORBSYM"):
        solver.approx_kernel(h1e, eri, 10, 8, root)


def test_a_stored_handle_opens(molecules):
    path = molecules.parents[1] / "testdata" / "root_v1" / "root.bin"
    got = wtpm.FCISolver().make_rdm1(np.fromfile(path, np.uint8))
    want = Dense(H1E, ERI, (2, 2)).rdm1s(1, 1).sum(axis=0)
    assert got == pytest.approx(want, abs=1e-5)
