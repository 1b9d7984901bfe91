"""One call from a mean field, and scans, against PySCF."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import wtpm

pytest.importorskip("pyscf")
from pyscf import fci, gto, mcscf, scf  # noqa: E402

WATER = "O 0 0 -0.0699; H 0 0.7575 0.5184; H 0 -0.7575 0.5184"


def field(atoms, basis="sto-3g", symmetry=True, **options):
    mol = gto.M(atom=atoms, basis=basis, symmetry=symmetry, verbose=0,
                **options)
    return scf.RHF(mol).run()


def test_the_table_of_water(tmp_path):
    mf = field(WATER)
    mc = mcscf.casci.CASCI(mf, 6, 8)
    mc.fcisolver = fci.addons.fix_spin_(fci.direct_spin1.FCI(), 1, ss=0)
    mc.fcisolver.set(nroots=4, conv_tol=1e-12, pspace_size=400)
    mc.kernel()
    kinetic = mf.mol.intor("int1e_kin")
    result = wtpm.solve(mf, states=4, multiplicity=1, frozen=1, tol=1e-9,
                        operators=dict(kinetic=kinetic))
    active, gaps = mf.mo_coeff[:, 1:], mc.e_tot - mc.e_tot[0]
    position = active.T @ mf.mol.intor("int1e_r") @ active
    charges = mf.mol.atom_charges()
    with mf.mol.with_common_orig(charges @ mf.mol.atom_coords() / 10):
        r2 = mf.mol.intor("int1e_r2")
    for state, ci, gap in zip(result.states, mc.ci, gaps):
        density = mc.make_rdm1(ci=ci)
        transition = mc.fcisolver.trans_rdm1(mc.ci[0], ci, 6, 8)
        moment = np.tensordot(position, transition)
        assert_allclose(
            [state.excitation, state.oscillator_strength, state.r2,
             state.operators["kinetic"].value, *state.dipole],
            [gap, 2 / 3 * gap * moment @ moment, np.vdot(r2, density),
             np.vdot(kinetic, density),
             *mf.dip_moment(dm=density, unit="au", verbose=0)], atol=1e-4,
        )
        if gap:
            assert state.singles == pytest.approx(
                np.sum(transition**2) / 2, abs=1e-5
            )
    assert [s.term for s in result.states] == ["1A1", "1B1", "1A2", "1A1"]
    row = str(pickle.loads(pickle.dumps(result))).splitlines()[2]
    assert row.split()[:3] == ["1", "1B1", f"{27.211386 * gaps[1]:.4f}"]
    assert row.endswith("1b1 -> 4a1")
    names = {path.name for path in result.plot(tmp_path, "water")}
    assert "water-spectrum.svg" in names
    assert ">H2O<" in (tmp_path / "water-spectrum.svg").read_text()


@pytest.mark.parametrize("atoms, options, asked, terms", [
    ("O 0 0 0; O 1.21 0 0", dict(spin=2), dict(ms2=0, frozen=2),
     "3Sigma_g- 1Delta_g 1Delta_g 1Sigma_g+ 1Sigma_u- 3Delta_u 3Delta_u"),
    ("O 0 0 0; O 0 0 1.21", dict(spin=2, symmetry="D2h"),
     dict(multiplicity=1, frozen=2), "1Delta_g 1Delta_g 1Sigma_g+"),
    ("C 0 0 0; H 0.6 0.7 0.6", dict(spin=1, basis="6-31g"),
     dict(multiplicity=2, frozen=1, flags=["--space=sparse"]),
     "2Pi 2Pi 2Delta 2Delta 2Sigma- 2Sigma+"),
    ("N 0 0 0", dict(spin=3, basis="6-31g"), dict(ms2=1, frozen=1),
     "4So" + 5 * " 2Do" + " 2Po"),
    (WATER, dict(), dict(irrep="B1"), "3B1 1B1"),
    (WATER, dict(symmetry=False), dict(), "1A 3A 1A"),
])
def test_terms_are_those_of_the_textbooks(atoms, options, asked, terms):
    want = terms.split()
    result = wtpm.solve(field(atoms, **options), states=len(want), **asked)
    assert [state.term for state in result.states] == want


def test_a_term_of_high_momentum_is_one():
    mc = mcscf.CASCI(field("Mn", charge=2, spin=5), 5, 5)
    result = wtpm.solve(mc, states=13, multiplicity=2)
    assert {state.term for state in result.states} == {"2I"}


def test_what_a_table_leaves_out_has_a_note():
    n2, water = field("N 0 0 0; N 0 0 1.1"), field(WATER)
    lithium = gto.M(atom="Li", basis="6-31g", spin=1, verbose=0)
    for source, options, note in [
        (n2, dict(frozen=4, irrep="E2gx"), "E2gx is searched as Ag"),
        (n2, dict(frozen=5), "terms are those of D2h"),
        (water, dict(frozen=1, irrep="B1"), "irrep A1"),
        (scf.RHF(water.mol).PCM().run(), dict(frozen=1), "solvent"),
        (lithium.UKS().run(max_cycle=1), {}, "has not converged"),
    ]:
        assert note in str(wtpm.solve(source, **options))


def test_a_mixed_spin_is_no_part_of_a_term():
    strings = [15, 23, 27, 39], [15, 29, 30, 43]
    result = wtpm.solve(field(WATER), frozen=1, strings=strings, states=2)
    assert [state.term for state in result.states] == ["1A1", "B1"]
    assert f"B1    {result.states[1].s2:.3f}" in str(result)


def test_states_that_grow_from_strings_are_kept_whole():
    state, = wtpm.solve(field(WATER), frozen=1, strings=([15], [15]),
                        grow=True, tol=1e-9).states
    assert state.wavefunction().energy == pytest.approx(state.energy, abs=1e-7)


def test_a_double_excitation_has_few_singles():
    states = wtpm.solve(field("Be", "6-31g"), states=9, multiplicity=1).states
    shares = {s.term: (s.singles, s.main_excitation) for s in states}
    assert shares["1Po"][0] > 0.8 and shares["1Po"][1] == "2s -> 2p"
    assert shares["1D"][0] < 0.3 and shares["1D"][1] == "2s^2 -> 2p^2"


def test_the_bars_of_properties_hold_the_exact_values():
    mf = field("S 0 0 0; H 0 .96 .93; H 0 -.96 .93", "6-31g")
    exact, rough = (
        wtpm.solve(mf, states=3, multiplicity=1, frozen=5, tol=tol,
                   flags=[f"--space={space}"]).states
        for space, tol in [("dense", 1e-10), ("sparse", 1e-3)]
    )
    for true, own in zip(exact, rough):
        assert own.r2 != own.operators["r2"].variational
        assert 1e-5 < abs(own.r2 - true.r2) < own.r2_error < 0.2
        assert abs(own.dipole[2] - true.dipole[2]) < own.dipole_error[2] < 0.05
        miss = abs(own.oscillator_strength - true.oscillator_strength)
        assert miss <= own.oscillator_strength_error + 1e-12 < 0.01


def test_other_fields_and_active_spaces():
    mf = field(WATER, "6-31g")
    mc = mcscf.CASSCF(mf, 4, 4).run()
    assert wtpm.solve(mc).energies[0] == pytest.approx(mc.e_tot, abs=1e-7)
    dropped = wtpm.solve(mf, frozen=[0, 1, 2, *range(7, 13)]).energies[0]
    assert dropped == pytest.approx(mcscf.CASCI(mf, 4, 4).kernel()[0])
    mol = gto.M(atom="Li 0 0 0; He 0 0 2", spin=1, verbose=0)
    result = wtpm.solve(scf.UHF(mol).run(), tol=1e-9)
    want = fci.FCI(scf.RHF(mol).run()).kernel()[0]
    assert result.energies[0] == pytest.approx(want, abs=1e-8)
    assert "alpha orbitals" in str(result)


def test_bad_fields_are_named():
    mf = field(WATER)
    for source, options, cause in [
        (scf.RHF(mf.mol), {}, "run it first"),
        (mf.to_ghf(), {}, "use RHF"),
        (mf, dict(frozen=6), "5 doubly occupied"),
        (mf, dict(frozen=[7]), "orbital 7"),
        (mf, dict(irrep="E2"), "no irrep 'E2'"),
        (mf, dict(operators=dict(x=np.eye(7))), "not be named"),
    ]:
        with pytest.raises(ValueError, match=cause):
            wtpm.solve(source, **options)
    with pytest.raises(TypeError, match="give a mean field"):
        wtpm.solve(mf.mol)
    with pytest.raises(wtpm.Error, match="multiplicity 1"):
        wtpm.solve(field("Li", spin=1), multiplicity=1)


def test_the_delta_state_of_c2_crosses_two_sigma_states(tmp_path):
    """In D2h all three are of one irrep. PySCF finds each Λ by itself."""
    atoms, bonds = "C 0 0 0; C 0 0 {}", [1.15, 1.3, 1.45, 1.6, 1.75, 1.9]
    mf = field(atoms.format(1.25), "6-31g")
    mf.irrep_nelec = dict(A1g=4, A1u=4, E1ux=2, E1uy=2)
    frozen = [0, 1, *range(10, 18)]
    scan = wtpm.scan(mf, atoms, bonds, states=3, multiplicity=1, irrep="Ag",
                     frozen=frozen, tol=1e-8)
    assert mf.mol.atom_coords("angstrom")[1, 2] == pytest.approx(1.25)
    terms = [curve.term for curve in scan.curves]
    assert terms == ["1Sigma_g+", "1Sigma_g+", "1Delta_g"]
    lower, upper, delta = (curve.energies for curve in scan.curves)
    assert delta[0] > upper[0] and delta[-1] < lower[-1]
    for i in 0, -1:
        own = field(atoms.format(bonds[i]), "6-31g")
        own.irrep_nelec = mf.irrep_nelec
        mc = mcscf.CASCI(own.run(), 8, 8).fix_spin_(ss=0)
        mc.fcisolver.wfnsym = "E2gx"
        assert delta[i] == pytest.approx(mc.kernel()[0], abs=1e-5)
    assert "2: 1Delta_g" in str(scan)
    table = scan.plot(tmp_path)[1].read_text().splitlines()
    drawn = [float(row.split(",")[2]) for row in table if "Delta" in row]
    assert_allclose(drawn, delta)


def test_a_scan_without_symmetry_goes_by_overlap():
    """The second and third triplets of H4 change places at the square."""
    atoms = "H 0 0 0; H 0 1.2 0; H 0 0 {}; H 0 1.2 {}"
    sides = [0.9, 1.0, 1.1, 1.3, 1.4]
    options = dict(states=6, multiplicity=3, ms2=2, tol=1e-8)
    labelled, plain = (
        wtpm.scan(field(atoms.replace("{}", "0.9"), symmetry=symmetry),
                  atoms, sides, **options)
        for symmetry in (True, False)
    )
    assert plain.curves[1].energies[-1] > plain.curves[2].energies[-1]
    assert len({state.term for state in labelled.curves[1].states}) == 1
    for number in range(3):
        assert_allclose(plain.curves[number].energies,
                        labelled.curves[number].energies, atol=1e-7)


def test_a_scan_that_fails_keeps_what_it_has():
    mf = field("H 0 0 0; H 0 0 0.7")
    failing = iter([None, "boom"])

    def log(line):
        if "determinants" in line and next(failing):
            raise wtpm.Error("boom")

    with pytest.raises(wtpm.ScanStopped, match="at position 1: boom") as stop:
        wtpm.scan(mf, ["H 0 0 0; H 0 0 0.7", "H 0 0 0; H 0 0 0.8"], log=log)
    assert len(stop.value.scan.results) == 1
    with pytest.raises(wtpm.ScanStopped, match="at position 180") as stop:
        wtpm.scan(field(WATER), "O; H 1 0.96; H 1 0.96 2 {}", [100, 140, 180],
                  irrep="B1", frozen=1)
    assert len(stop.value.scan.results) == 2
    with pytest.raises(TypeError, match="plain {}"):
        wtpm.scan(mf, "H 0 0 0; H 0 0 {:.2f}", [0.7])
