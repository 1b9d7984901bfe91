"""What large active spaces need, on small ones that are made to select."""

import copy
import multiprocessing
import pickle
import runpy
import sys

import numpy as np
import pytest
from test_pyscf import (
    TWISTED, WATER, casscf, cylindrical, fci, gto, hf, mcscf, mrpt, scf,
)

import wtpm

SELECTING = dict(array_limit=0, flags=["--space=sparse", "--start-size=30"])


def stretched(length=1.3):
    return scf(f"O 0 0 0; H 0 0.757 0.587; H 0 {-length} 0.5")


def truncated(mf, ncas=10, **options):
    mc = mcscf.CASSCF(mf, ncas, 6)
    mc.fcisolver = wtpm.FCISolver(
        mf.mol, multiplicity=1, conv_tol=2e-3, **{**SELECTING, **options}
    )
    return mc


@pytest.fixture(scope="module")
def converged():
    mc = truncated(stretched()).run()
    assert mc.converged and mc.fcisolver.result.determinants < 120**2 / 2
    return mc


def test_a_truncated_casscf_has_honest_errors(converged):
    exact = mcscf.CASCI(converged._scf, 10, 6).run(converged.mo_coeff).e_tot
    assert 1e-5 < converged.e_tot - exact < 1.5 * 2e-3
    state = converged.fcisolver.extrapolate().states[0]
    assert abs(state.energy - exact) <= state.error_estimate + 1e-9 < 2e-4
    assert converged.fcisolver.result.energies[0] == converged.e_tot


def test_gradients_agree_with_finite_differences(converged):
    def energy(length):
        start = copy.deepcopy(converged).set(conv_tol=1e-9)
        return start.as_scanner()(stretched(length).mol)

    step = 0.01
    slope = (energy(1.3 - step) - energy(1.3 + step)) / (2 * step)
    gradient = converged.nuc_grad_method().kernel()[2, 1] / 0.52917721092
    assert gradient == pytest.approx(slope, abs=1e-4)


def test_rotations_among_active_orbitals_have_no_gradient(converged):
    mc = copy.copy(converged).set(internal_rotation=True)
    dms = mc.fcisolver.make_rdm12(mc.ci, 10, 6)
    assert np.linalg.norm(mc.get_grad(mc.mo_coeff, dms)) < 4e-4


@pytest.mark.parametrize("limit", [1e6, 0])
def test_a_truncated_average_converges(limit):
    mc = truncated(scf(WATER, symmetry=True), 11, array_limit=limit)
    mc.state_average_([0.7, 0.3]).set(natorb=True).run()
    exact = mcscf.CASCI(mc._scf, 11, 6).fix_spin_(shift=1, ss=0)
    exact.fcisolver.nroots = 2
    excess = mc.e_states - exact.run(mc.mo_coeff).e_tot
    assert mc.converged and all(0 < excess) and all(excess < 1.5 * 2e-3)
    one = mc.fcisolver.make_rdm1(mc.ci, 11, 6)
    assert one == pytest.approx(np.diag(np.diag(one)), abs=1e-9)


def test_a_tighter_tolerance_selects_anew(converged):
    mc = mcscf.CASCI(converged._scf, 10, 6)
    mc.fcisolver = converged.fcisolver.copy().set(conv_tol=1e-6)
    energy = mc.kernel(converged.mo_coeff, converged.ci)[0]
    exact = mcscf.CASCI(converged._scf, 10, 6).run(converged.mo_coeff).e_tot
    assert energy == pytest.approx(exact, abs=1.5e-6)


def test_a_handle_outlasts_a_pickle_and_a_chkfile(converged, tmp_path):
    want = converged.make_rdm1()
    twin = pickle.loads(pickle.dumps(converged))
    twin.set(chkfile=str(tmp_path / "chk"), chk_ci=True).run()
    loaded = truncated(converged._scf).update_from_chk(twin.chkfile)
    assert loaded.make_rdm1() == pytest.approx(want, abs=1e-3)
    assert loaded.make_rdm1() == pytest.approx(twin.make_rdm1(), abs=1e-12)
    assert loaded.run().e_tot <= twin.e_tot + 1e-9
    assert loaded.ci.result.determinants == converged.ci.result.determinants


def test_a_delta_state_may_bend_the_orbitals():
    mf = scf("C 0 0 0; C 0 0 1.25", "cc-pvdz", symmetry=True)
    ours, theirs = mcscf.CASSCF(mf, 6, 4), mcscf.CASSCF(mf, 6, 4)
    ours.fcisolver = wtpm.FCISolver(mf.mol, multiplicity=1, wfnsym="E2gx")
    theirs.fix_spin_(ss=0).fcisolver.wfnsym = "E2gx"
    assert ours.run().converged
    assert ours.e_tot == pytest.approx(theirs.run().e_tot, abs=2e-6)


def test_a_selected_sigma_state_stays_above_its_delta_state():
    mf = scf("O 0 0 0; O 0 0 1.21", spin=2, symmetry=True)
    ours, theirs = mcscf.CASSCF(mf, 8, (4, 4)), mcscf.CASCI(mf, 8, (4, 4))
    ours.fcisolver = wtpm.FCISolver(
        mf.mol, multiplicity=1, wfnsym="A1g", conv_tol=3e-3, **SELECTING
    )
    ours.run(conv_tol=1e-5)
    theirs.fcisolver = cylindrical.FCI(mf.mol).set(wfnsym="A1g")
    excess = ours.e_tot - theirs.kernel(ours.mo_coeff)[0]
    assert ours.converged and -1e-5 < excess < 1.5 * 3e-3


def test_x_and_y_orbitals_need_not_come_in_pairs():
    mf = scf("N 0 0 0; N 0 0 1.3", "sto-3g", symmetry=True)
    mc = mcscf.CASCI(mf, 6, 6)
    mc.fcisolver = wtpm.FCISolver(mf.mol, wfnsym="E2gx")
    want, orbitals = mc.kernel()[0], mf.mo_coeff.copy()
    orbitals[:, np.flatnonzero(mf.get_orbsym() == 2)] *= -1
    assert mc.kernel(orbitals)[0] == pytest.approx(want, abs=1e-7)


@pytest.mark.parametrize(
    "nelec, symmetry, flags",
    [
        ((3, 3), True, ["--orbitals=optimised", "--start-size=30"]),
        ((4, 2), False, []), ((1, 1), True, []),
    ],
)
def test_nevpt2_of_each_handle_takes_no_solve(nelec, symmetry, flags):
    mf = scf(WATER, symmetry=symmetry)
    theirs, ours = mcscf.CASCI(mf, 6, nelec), mcscf.CASCI(mf, 6, nelec)
    theirs.fcisolver.set(nroots=2, conv_tol=1e-13)
    ours.fcisolver = wtpm.FCISolver(
        mf.mol, nroots=2, conv_tol=1e-11, array_limit=0, flags=flags
    )
    want, got = (
        mc.run().fcisolver.make_rdm123(mc.ci[1], 6, nelec)[2]
        for mc in (theirs, ours)
    )
    assert np.abs(got - want).max() < 1e-4
    result = ours.fcisolver.result
    for root in range(2):
        want, got = (mrpt.NEVPT(mc, root).kernel() for mc in (theirs, ours))
        assert got == pytest.approx(want, abs=1e-6)
    assert ours.fcisolver.result is result


def test_nevpt2_of_an_array_with_nearly_empty_orbitals(monkeypatch):
    """PySCF mixes them with the virtual ones, and so changes the integrals."""
    monkeypatch.setattr("wtpm._perturbation._FEWEST_ORBITALS", 9)
    mf = scf("Li 0 0 0; F 0 0 1.6", symmetry="C2v")
    mc = mcscf.CASCI(mf, 9, 2)
    mc.fcisolver = wtpm.FCISolver(mf.mol, conv_tol=1e-11)
    method = mrpt.NEVPT(mc.run())
    got = method.kernel()
    assert np.linalg.eigvalsh(mc.fcisolver.make_rdm1(mc.ci))[0] < 1e-6
    assert hasattr(mc.fcisolver, "nevpt_intermediate")
    mc.ci = np.array(mc.ci)  # which has no integrals, and so is left to PySCF
    assert got == pytest.approx(mrpt.NEVPT(mc).kernel(), abs=1e-7)
    assert not hasattr(mc.fcisolver, "nevpt_intermediate")


@pytest.mark.parametrize(
    "norb, cap, size", [(18, "200MiB", r"at least \d+ MiB"), (90, None, "GB")]
)
def test_nevpt2_that_cannot_fit_is_refused(norb, cap, size):
    solver = wtpm.FCISolver(array_limit=0, max_memory=cap)
    pairs = norb * (norb + 1) // 2
    h1e, eri = np.diag(np.arange(norb) * 1.0), np.zeros((pairs, pairs))
    _, root = solver.kernel(h1e, eri, norb, (1, 0))
    with pytest.raises(wtpm.Error, match=size):
        solver._make_dm123(root, norb, (1, 0), None)


def test_the_memory_that_pyscf_guesses_does_not_bind():
    mc = casscf(scf(TWISTED), 4, 4)
    given = mc.get_h1eff()[0], mc.get_h2eff(), 4, 4
    want, _ = fci.direct_spin1.FCI().kernel(*given)
    solver = wtpm.FCISolver()
    assert solver.kernel(*given, max_memory=1)[0] == pytest.approx(want)
    with pytest.raises(wtpm.Error, match="memory cap"):
        solver.run(*given, max_memory="1MB")


def test_a_nearly_dependent_basis():
    chain = "; ".join(f"H 0 0 {0.9 * k}" for k in range(4))
    mf = hf.RHF(gto.M(atom=chain, basis="6-31++g", unit="bohr", verbose=0))
    theirs, ours = (mcscf.CASCI(mf.run(), 12, 4) for _ in range(2))
    theirs.fcisolver.conv_tol, ours.fcisolver = 1e-12, wtpm.FCISolver()
    assert ours.kernel()[0] == pytest.approx(theirs.kernel()[0], abs=1e-7)


def root_in_a_child(length):
    mc = mcscf.CASCI(stretched(length), 10, 6)
    mc.fcisolver = wtpm.FCISolver(conv_tol=2e-3, **SELECTING)
    return mc.run().ci


def test_a_pool_leaves_no_files(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with multiprocessing.get_context("fork").Pool(2) as pool:
        roots = pool.map(root_in_a_child, [1.0, 1.1])
    assert not list(tmp_path.glob("wtpm*"))
    assert wtpm.FCISolver().make_rdm1(roots[1]).trace() == pytest.approx(6)


def test_the_small_twin_of_the_example(molecules, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["example", "10"])
    ours = runpy.run_path(str(molecules.parent / "8_large_active_space.py"))
    theirs = mcscf.CASCI(ours["mf"], 10, (6, 4))
    theirs.fcisolver = fci.direct_spin1.FCI()
    orbitals, full = ours["mc"].mo_coeff, ours["full"]
    given = theirs.get_h1eff(orbitals), theirs.get_h2eff(orbitals)
    exact, _ = theirs.fcisolver.kernel(
        given[0][0], given[1], 10, (6, 4), ecore=given[0][1], tol=1e-8
    )
    assert abs(full.energy - exact) <= full.error_estimate + 1e-7
    assert -1e-7 < ours["mc"].e_tot - exact < 1.5e-3 and ours["nevpt2"] < 0
