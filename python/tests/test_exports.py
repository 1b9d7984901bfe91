"""Each export is read back, and PySCF recomputes the energy from it."""

import ctypes
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

import wtpm
from wtpm import _trexio

pytest.importorskip("pyscf")
from pyscf import ao2mo, fci, gto, mcscf, scf  # noqa: E402
from pyscf.tools import fcidump, molden  # noqa: E402

WATER = "O 0 0 -0.0699; H 0 0.7575 0.5184; H 0 -0.7575 0.5184"


def field(atoms, basis, **options):
    mol = gto.M(atom=atoms, basis=basis, symmetry=True, verbose=0, **options)
    return scf.RHF(mol).run()


@pytest.fixture(scope="module")
def water():
    mf = field(WATER, "6-31g")
    flags = ["--orbitals=optimised"]
    return mf, wtpm.solve(mf, states=2, frozen=1, tol=2e-3, flags=flags)


def array_of(strings, values, norb):
    """Return the normalised CI array of pairs of strings."""
    nelec = tuple(bin(s).count("1") for s in strings[0])
    array = np.zeros([fci.cistring.num_strings(norb, n) for n in nelec])
    places = [fci.cistring.strs2addr(norb, n, own.copy())
              for n, own in zip(nelec, np.transpose(strings))]
    array[tuple(places)] = values
    return array / np.linalg.norm(array), nelec


def check(mf, orbitals, array, nelec, energy, s2):
    norb = orbitals.shape[1] - (mf.mol.nelectron - sum(nelec)) // 2
    mc = mcscf.casci.CASCI(mf, norb, nelec)
    h1e, ecore = mc.get_h1eff(orbitals)
    own = fci.direct_spin1.energy(h1e, mc.get_h2eff(orbitals), array, norb,
                                  nelec)
    assert own + ecore == pytest.approx(energy, abs=1e-9)
    assert abs(fci.spin_square(array, norb, nelec)[0] - s2) < 1e-10


def read_dets(path):
    data = path.read_bytes()
    count, norb = struct.unpack_from("<ii", data)
    rows = list(struct.iter_unpack(f"<d{norb}s", data[8:]))
    assert len(rows) == count
    strings = [
        [sum(1 << p for p, c in enumerate(name) if c in filled)
         for filled in (b"a2", b"b2")] for _, name in rows
    ]
    values = np.array([value for value, _ in rows])
    assert np.all(np.diff(abs(values).astype(np.float32)) <= 0)
    return array_of(strings, values, norb)


def test_dets_bin_is_pure_and_has_its_energy(water, tmp_path):
    mf, result = water
    for state, s2 in zip(result.states, (0, 2)):
        cut = state.wavefunction(determinants=300)
        assert 250 < len(cut) <= 300 and 0.95 < cut.weight < 1
        assert cut.energy > state.variational + 1e-3
        cut.write_dets(tmp_path / "dets.bin")
        check(mf, cut.mo_coeff, *read_dets(tmp_path / "dets.bin"), cut.energy,
              s2)


def test_dets_bin_of_the_command_line(water, tmp_path):
    mf, _ = water
    fcidump.from_scf(mf, str(tmp_path / "water"))
    result = wtpm.solve(
        tmp_path / "water", states=2, frozen=1, multiplicity=1, tol=5e-3,
        flags=[f"--wavefunction={tmp_path}/dets.bin",
               "--wavefunction-cut=3e-3", "--wavefunction-format=dice"],
    )
    for entry, name in zip(result.json["states"], ["dets.bin", "dets_1.bin"]):
        check(mf, mf.mo_coeff, *read_dets(tmp_path / name),
              entry["written_energy"], 0)


def test_molden_has_the_density(water, tmp_path):
    mf, result = water
    state = result.states[1]
    state.write_molden(tmp_path / "natural.molden")
    mol, _, orbitals, occupations, irreps, _ = molden.load(
        str(tmp_path / "natural.molden")
    )
    dipole = scf.hf.dip_moment(mol, orbitals * occupations @ orbitals.T, "au",
                               verbose=0)
    assert abs(dipole[2] - state.operators["z"].variational) < 1e-4
    assert set(irreps) == {"A1", "B1", "B2"}
    mc = mcscf.casci.CASCI(mf, 12, 8).fix_spin_(ss=0)
    assert mc.kernel(orbitals)[0] == pytest.approx(
        result.energies[0], abs=result.states[0].error_estimate
    )


class Trexio:
    """A file, by the library's reader."""

    def __init__(self, path):
        try:
            self.library = _trexio.library()
        except wtpm.Error:
            pytest.skip("libtrexio is missing")
        self.file = ctypes.c_void_p(self.library.trexio_open(
            bytes(path), ctypes.c_char(b"r"), 0, ctypes.byref(ctypes.c_int())
        ))

    def read(self, name, shape=(), kind=np.int64, listed=False):
        data = np.zeros(np.prod(shape, dtype=int), kind)
        arguments = [np.ctypeslib.as_ctypes(data)]
        if listed:
            count = ctypes.byref(ctypes.c_int64(np.ravel(shape)[0]))
            arguments[:0] = ctypes.c_int64(0), count
        name = f"trexio_read_{name}{'' if listed else '_64'}"
        assert getattr(self.library, name)(self.file, *arguments) == 0
        return data.reshape(shape)[()]

    def functions(self, points):
        """Evaluate the atomic orbitals as the specification defines them."""
        shells, count = map(self.read, ["basis_shell_num", "basis_prim_num"])
        exponent, coefficient, factor = (
            self.read(f"basis_{name}", count, float)
            for name in ("exponent", "coefficient", "prim_factor")
        )
        owner = self.read("basis_shell_index", count)
        atoms = self.read("nucleus_num")
        centres = self.read("nucleus_coord", (atoms, 3), float)
        columns = []
        for s, atom in enumerate(self.read("basis_nucleus_index", shells)):
            x, y, z = (points - centres[atom]).T
            r2, root3 = x * x + y * y + z * z, 3**0.5
            angular = [
                [1], [z, x, y],
                [1.5 * z * z - r2 / 2, root3 * x * z, root3 * y * z,
                 root3 / 2 * (x * x - y * y), root3 * x * y],
            ]
            if self.read("ao_cartesian"):
                angular[1:] = [x, y, z], [x*x, x*y, x*z, y*y, y*z, z*z]
            radial = np.exp(-np.outer(r2, exponent))
            radial = radial @ (coefficient * factor * (owner == s))
            ell = self.read("basis_shell_ang_mom", shells)[s]
            columns += [part * radial for part in angular[ell]]
        return np.transpose(columns)


@pytest.mark.parametrize("atoms, basis, options, frozen", [
    (WATER, "cc-pvdz", {}, [0, *range(9, 24)]),
    ("N 0 0 0; H 0.3 0.4 0.9", "6-31g*", dict(cart=True, spin=2),
     [0, *range(9, 17)]),
    ("Cl 0 0 0; H 0 0 1.3", "lanl2dz", dict(ecp="lanl2dz"), 0),
])
def test_trexio_has_the_state(atoms, basis, options, frozen, tmp_path):
    mf = field(atoms, basis, **options)
    cut = wtpm.solve(mf, frozen=frozen).states[0].wavefunction(200)
    try:
        cut.write_trexio(tmp_path / "state.h5")
    except wtpm.Error as error:
        assert "missing" in str(error)
    file = Trexio(tmp_path / "state.h5")
    count, norb = file.read("determinant_num"), file.read("mo_num")
    strings = file.read("determinant_list", (count, 2), listed=True)
    values = file.read("determinant_coefficient", count, float, listed=True)
    points = np.random.default_rng(1).normal(size=(400, 3))
    orbitals = file.read("mo_coefficient", (norb, file.read("ao_num")), float)
    orbitals = np.linalg.lstsq(
        mf.mol.eval_gto("GTOval", points), file.functions(points) @ orbitals.T,
        rcond=None,
    )[0]
    check(mf, orbitals, *array_of(strings.tolist(), values, norb),
          file.read("state_energy", kind=float), 2 * bool(mf.mol.spin))
    if mf.mol.has_ecp():
        assert file.read("ecp_z_core", 2).tolist() == [10, 0]
        powers = file.read("ecp_power", file.read("ecp_num"))
        assert (powers.min(), powers.max()) == (-2, 0)


def test_entropies_are_those_of_the_reduced_states(tmp_path):
    mf = field("Li 0 0 0; H 0 0 2.5", "sto-3g", spin=2)
    result = wtpm.solve(mf, states=2, ms2=0, entropies=True, tol=1e-10)
    h1e = mf.mo_coeff.T @ mf.get_hcore() @ mf.mo_coeff
    eri, n = ao2mo.full(mf.mol, mf.mo_coeff), 6
    arrays = fci.direct_spin1.kernel(h1e, eri, n, 4, nroots=2, pspace_size=400)
    strings = fci.cistring.make_strings(range(n), 2)

    def entropy(array, orbitals):
        """Bring the orbitals' electrons to the front, and split there."""
        mask, split = sum(1 << p for p in orbitals), np.zeros((16, 4**n))
        for (i, j), value in np.ndenumerate(array):
            own = passed = 0
            for spin, s in enumerate((int(strings[i]), int(strings[j]))):
                for k, p in enumerate(orbitals):
                    if s >> p & 1:
                        own += 1 << 2 * spin + k
                        before = (s & ~mask) % (1 << p)
                        passed += bin(before).count("1")
                        passed += spin * bin(strings[i] & ~mask).count("1")
            rest = (strings[i] & ~mask) << n | strings[j] & ~mask
            split[own, rest] = (-1)**passed * value
        weights = np.linalg.eigvalsh(split @ split.T)
        return -sum(w * np.log(w) for w in weights if w > 0)

    for state, array in zip(result.states, arrays[1]):
        own = [entropy(array, [p]) for p in range(n)]
        assert_allclose(state.entropies, own, atol=1e-6)
        assert_allclose(state.mutual_information, [
            [p != q and own[p] + own[q] - entropy(array, sorted([p, q]))
             for p in range(n)] for q in range(n)
        ], atol=1e-6)
    names = {path.name for path in result.plot(directory=tmp_path)}
    assert "result-entanglement.svg" in names
