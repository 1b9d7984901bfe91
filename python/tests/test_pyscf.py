"""Each calculation is done twice: by PySCF's own solver and by FCISolver."""

import io
import runpy

import numpy as np
import pytest
from dense import integrals

import wtpm

gto = pytest.importorskip("pyscf.gto")
hf = pytest.importorskip("pyscf.scf")
fci = pytest.importorskip("pyscf.fci")
mcscf = pytest.importorskip("pyscf.mcscf")
cylindrical = pytest.importorskip("pyscf.fci.direct_spin1_cyl_sym")
mrpt = pytest.importorskip("pyscf.mrpt")

WATER = "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587"
TWISTED = "H 0 0 0; H 0 0 0.9; H 0.3 1.4 1.1; H 1.2 1.5 0.2"
LOPSIDED = "O 0 0 0; H 0 0.757 0.587; H 0 -0.9 0.7"


def scf(atom=LOPSIDED, basis="6-31g", **options):
    mol = gto.M(atom=atom, basis=basis, verbose=0, **options)
    return hf.RHF(mol).run(conv_tol=1e-12)


def compare(method, mf, ncas, nelecas, prepare=lambda mc: mc, **options):
    theirs, ours = method(mf, ncas, nelecas), method(mf, ncas, nelecas)
    theirs.fcisolver.conv_tol = 1e-12
    ours.fcisolver = wtpm.FCISolver(mf.mol, **options)
    theirs, ours = prepare(theirs), prepare(ours)
    for mc in theirs, ours:
        mc.kernel()
        assert getattr(mc, "converged", mc.fcisolver.converged)
    assert ours.e_tot == pytest.approx(theirs.e_tot, abs=1e-7)
    return theirs, ours


def casscf(mf, ncas, nelecas):
    return mcscf.CASSCF(mf, ncas, nelecas).set(conv_tol=1e-9)


def setting(**attributes):
    def prepare(mc):
        vars(mc.fcisolver).update(attributes)
        return mc

    return prepare


@pytest.mark.parametrize("nelec", [(3, 3), (4, 2)])
def test_casci_roots_and_density_matrices(nelec):
    both = compare(mcscf.CASCI, scf(), 5, nelec, setting(nroots=3))
    for name in "make_rdm1", "make_rdm1s", "spin_square":
        want, got = (getattr(m.fcisolver, name)(m.ci[2], 5, nelec)
                     for m in both)
        assert np.array(got) == pytest.approx(np.array(want), abs=1e-5)
    for name in "make_rdm12", "make_rdm12s":
        want, got = (getattr(m.fcisolver, name)(m.ci[1], 5, nelec)
                     for m in both)
        for a, b in zip(got, want):
            assert np.array(a) == pytest.approx(np.array(b), abs=1e-5)
    for name in "trans_rdm1", "trans_rdm1s":
        want, got = (
            np.array(getattr(m.fcisolver, name)(m.ci[2], m.ci[0], 5, nelec))
            for m in both
        )
        sign = np.copysign(1, np.sum(got * want))
        assert sign * got == pytest.approx(want, abs=1e-5)


@pytest.mark.parametrize("ss", [None, 0, 2, 6])
def test_fix_spin(ss):
    mf = scf()
    every = mcscf.CASCI(mf, 5, 6)
    every.fcisolver.nroots = 100
    every.kernel()
    want = [
        energy for energy, ci in zip(every.e_tot, every.ci)
        if abs(fci.spin_square(ci, 5, 6)[0] - (ss or 0)) < 1e-3
    ]
    mc = mcscf.CASCI(mf, 5, 6)
    mc.fcisolver = wtpm.FCISolver(nroots=2)
    mc.fix_spin_(ss=ss).kernel()
    assert mc.e_tot == pytest.approx(want[:2], abs=1e-7)


def test_a_spin_that_cannot_be_fixed_is_refused():
    mc = casscf(scf(), 4, 4)
    mc.fcisolver = wtpm.FCISolver(multiplicity=3)
    with pytest.raises(ValueError, match=r"S\(S\+1\)"):
        mc.fix_spin_(ss=1).kernel()
    with pytest.raises(ValueError, match="asks for multiplicity 1"):
        mc.fix_spin_(ss=0).kernel()
    mc.state_average_mix_([wtpm.FCISolver(), wtpm.FCISolver(spin=2)])
    with pytest.raises(ValueError, match="does not reach"):
        mc.fix_spin_(ss=0).kernel()


@pytest.mark.parametrize("wfnsym", [None, "A2", "B1", 3])
def test_symmetry(wfnsym):
    mf = scf(WATER, symmetry=True)
    compare(mcscf.CASCI, mf, 6, 6, setting(wfnsym=wfnsym, nroots=2))


def test_boron_dimer_has_a_delta_state():
    mf = scf("B 0 0 0; B 0 0 1.6", "sto-3g", symmetry=True)
    mc = mcscf.CASCI(mf, 8, 6)
    mc.fcisolver = wtpm.FCISolver()
    assert mc.kernel()[0] == pytest.approx(-48.49084468, abs=1e-7)


@pytest.mark.parametrize("wfnsym", ["A1g", "A2g", "E2gx", "E2gy", "E1ux"])
def test_a_linear_molecule_keeps_its_angular_momentum(wfnsym):
    mf = scf("N 0 0 0; N 0 0 1.3", "sto-3g", symmetry=True)
    theirs, ours = mcscf.CASCI(mf, 6, 6), mcscf.CASCI(mf, 6, 6)
    theirs.fcisolver = cylindrical.FCI(mf.mol)
    ours.fcisolver = wtpm.FCISolver(mf.mol)
    for mc in theirs, ours:
        setting(wfnsym=wfnsym, nroots=3)(mc).kernel()
    assert ours.e_tot == pytest.approx(theirs.e_tot, abs=1e-7)


def test_casscf_of_a_delta_state_above_a_sigma_state():
    mf = scf("N 0 0 0; N 0 0 1.3", symmetry=True)
    ours, theirs = casscf(mf, 6, 6), mcscf.CASCI(mf, 6, 6)
    ours.fcisolver = wtpm.FCISolver(mf.mol, wfnsym="E2gx")
    assert ours.run().converged
    theirs.fcisolver = cylindrical.FCI(mf.mol).set(wfnsym="E2gx", nroots=2)
    want = theirs.kernel(ours.mo_coeff)[0][0]
    assert ours.e_tot == pytest.approx(want, abs=1e-7)


def test_half_a_pair_of_orbitals_draws_a_warning():
    mf = scf("N 0 0 0; N 0 0 1.1", "sto-3g", symmetry=True)
    h1e, eri = integrals(3, orbsym=[0, 2, 0])
    with pytest.warns(UserWarning, match="angular momenta"):
        wtpm.FCISolver(mf.mol).kernel(h1e, eri, 3, 2, orbsym=[0, 2, 0])


@pytest.mark.parametrize("limit", [1e6, 0])
def test_an_open_shell_in_natural_orbitals(limit):
    mf = scf(WATER, symmetry=True, charge=1, spin=1)
    theirs, ours = compare(
        casscf, mf, 4, 5, lambda mc: mc.set(natorb=True), array_limit=limit
    )
    assert ours.mo_occ == pytest.approx(theirs.mo_occ, abs=1e-4)


@pytest.mark.parametrize(
    "prepare",
    [
        lambda mc: mc.state_average_([0.7, 0.3]),
        lambda mc: mc.fix_spin_(shift=1, ss=0).state_average_([0.5, 0.5]),
        lambda mc: mc.state_average_([0.5, 0.5]).fix_spin_(shift=1, ss=0),
        lambda mc: mc.state_specific_(1),
    ],
    ids=["average", "singlets", "singlets afterwards", "specific"],
)
def test_casscf_of_excited_states(prepare):
    compare(casscf, scf(WATER), 4, 4, prepare)


def test_a_mixture_of_spins_and_irreps():
    def mix(mc):
        singlets, triplet = mc.fcisolver.copy(), mc.fcisolver.copy()
        singlets.nroots, singlets.wfnsym = 2, "A1"
        triplet.spin, triplet.wfnsym = 2, "B1"
        singlets = fci.addons.fix_spin(singlets, shift=1, ss=0)
        return mc.state_average_mix([singlets, triplet], [0.5, 0.25, 0.25])

    compare(casscf, scf(WATER, symmetry=True), 4, 4, mix)


def test_the_log_and_the_analysis():
    mf = scf()
    mc = casscf(mf, 4, 4).set(verbose=5, stdout=io.StringIO())
    mc.fcisolver = wtpm.FCISolver(mf.mol)
    mc.state_average_([0.5, 0.5]).mc2step()
    mc.analyze()
    assert mc.converged
    assert "S^2 = 2.0000" in mc.stdout.getvalue()
    assert "variational" in mc.stdout.getvalue()


@pytest.mark.parametrize("limit", [1e6, 0])
def test_iterative_casscf_with_warm_starts(limit):
    def prepare(mc):
        def record(_):
            if isinstance(mc.fcisolver, wtpm.FCISolver):
                sweeps.append(mc.fcisolver.result.json["iterations"])

        mc.fix_spin_(shift=1, ss=0).state_average_([0.5, 0.5])
        return mc.set(callback=record)

    sweeps = []
    compare(
        casscf, scf(WATER, symmetry=True), 8, 8, prepare,
        warm_above=0, array_limit=limit, flags=["--start-size=100"],
    )
    assert max(sweeps) > 5 > sweeps[-1]


@pytest.mark.parametrize("nelec", [(3, 3), (4, 2), (2, 3)])
def test_arrays_have_pyscfs_order_and_signs(nelec):
    h1e, eri = integrals(6)
    theirs, ours = fci.direct_spin1.FCI(), wtpm.FCISolver(conv_tol=1e-12)
    (_, want), (_, got) = (
        solver.kernel(h1e, eri, 6, nelec, tol=1e-13)
        for solver in (theirs, ours)
    )
    want *= np.sign(np.sum(got * want))
    assert np.asarray(got) == pytest.approx(np.asarray(want), abs=1e-5)
    a, b = (fci.addons.des_b(ci, 6, nelec, 1) for ci in (got, want))
    assert a == pytest.approx(b, abs=1e-5)
    ci = np.random.default_rng(0).normal(size=want.shape)
    for name, arguments in [
        ("spin_square", (ci, 6, nelec)),
        ("make_rdm12", (ci, 6, nelec, None, False)),
        ("make_rdm123", (ci, 6, nelec)),
        ("trans_rdm12", (ci, got, 6, nelec)),
        ("trans_rdm1s", (ci, got, 6, nelec)),
    ]:
        pairs = zip(*(getattr(s, name)(*arguments) for s in (ours, theirs)))
        for a, b in pairs:
            assert np.allclose(a, b, rtol=0, atol=1e-9), name


def test_nevpt2():
    both = compare(casscf, scf(WATER, symmetry=True), 4, 4)
    want, got = (mrpt.NEVPT(mc).kernel() for mc in both)
    assert got == pytest.approx(want, abs=1e-6)
    both = compare(mcscf.CASCI, scf(), 4, 4, setting(nroots=2))
    want, got = (mrpt.NEVPT(mc, root=1).kernel() for mc in both)
    assert got == pytest.approx(want, abs=1e-6)


def test_casci_in_a_solvent():
    def dissolve(mc):
        mc = pytest.importorskip("pyscf.solvent").PCM(mc)
        mc.with_solvent.lebedev_order = 5
        return mc

    compare(mcscf.CASCI, scf(basis="sto-3g"), 4, 4, dissolve)


def test_a_one_electron_operator_applies_to_a_root():
    (h1e, eri), solver = integrals(4), wtpm.FCISolver()
    _, root = solver.kernel(h1e, eri, 4, 4)
    got = np.vdot(root, solver.contract_1e(h1e, root, 4, 4))
    assert got == pytest.approx(np.sum(h1e * solver.make_rdm1(root)))


def test_what_needs_an_array_refuses_a_handle():
    mf = scf(basis="sto-3g")
    mc = casscf(mf, 4, 4)
    mc.fcisolver = wtpm.FCISolver(array_limit=35)
    mc.kernel()
    with pytest.raises(wtpm.Error, match="array_limit"):
        mc.newton().kernel()


@pytest.mark.parametrize(
    "prepare",
    [
        lambda mc: mc.newton(),
        lambda mc: mc.fix_spin_(ss=0).state_average_([0.6, 0.4]).newton(),
    ],
    ids=["ground state", "two singlets"],
)
def test_second_order_casscf(prepare):
    compare(casscf, scf(TWISTED), 4, 4, prepare)


@pytest.mark.parametrize("weights", [None, [0.5, 0.5]])
def test_nuclear_gradients(weights):
    def prepare(mc):
        mc.set(conv_tol=1e-11)
        return mc.state_average_(weights) if weights else mc

    both = compare(casscf, scf(TWISTED), 4, 4, prepare)
    options = dict(state=1) if weights else {}
    want, got = (mc.nuc_grad_method().kernel(**options) for mc in both)
    assert got == pytest.approx(want, abs=1e-5)


def test_ci0_chooses_the_irrep():
    mf = scf(WATER, symmetry=True)
    first = setting(wfnsym="B1")(mcscf.CASCI(mf, 4, 4)).run()
    mc = mcscf.CASCI(mf, 4, 4)
    mc.fcisolver = wtpm.FCISolver()
    assert mc.kernel(ci0=first.ci)[0] == pytest.approx(first.e_tot, abs=1e-7)


@pytest.mark.parametrize("method", [mcscf.UCASCI, mcscf.UCASSCF])
def test_unrestricted_orbitals(method):
    mol = gto.M(atom=LOPSIDED, basis="sto-3g", charge=1, spin=1, verbose=0)
    mf = hf.UHF(mol).run(conv_tol=1e-12)
    theirs, ours = compare(
        method, mf, 3, (2, 1),
        lambda mc: mc.set(verbose=3, stdout=io.StringIO(), conv_tol=1e-9),
    )
    want, got = (np.array(mc.make_rdm1s()) for mc in (theirs, ours))
    assert got == pytest.approx(want, abs=1e-4)


def test_the_guide_shows_what_its_example_prints(molecules, capsys):
    root = molecules.parents[1]
    ours = runpy.run_path(str(root / "examples/7_excitation_energies.py"))
    guide = (root / "docs/excitation-energies.md").read_text()
    for line in capsys.readouterr().out.splitlines():
        assert line in guide
    theirs = mcscf.CASCI(ours["mf"], ours["ncas"], ours["nelecas"])
    setting(nroots=12)(theirs).kernel(ours["average"].mo_coeff)
    spins = [fci.spin_square(c, theirs.ncas, 8)[0] for c in theirs.ci]
    third = np.flatnonzero(np.array(spins) < 1)[2]
    want = theirs.e_tot[third] + mrpt.NEVPT(theirs, root=third).kernel()
    assert ours["total"][2] == pytest.approx(want, abs=1e-6)
