import numpy as np
import pytest
from dense import Dense, integrals
from numpy.testing import assert_allclose

import wtpm


def assert_close(got, want, tolerance=1e-8):
    assert_allclose(got, want, rtol=0, atol=tolerance)


def test_every_packing_gives_the_dense_energies():
    h1e, eri = integrals(4)
    want = Dense(h1e, eri, (2, 1)).energies[:3] + 1.5
    p, q = np.tril_indices(4)
    pairs = eri[p, q][:, p, q]
    for packed in (
        eri, eri.reshape(16, 16), eri.ravel(), eri.astype(complex).tolist(),
        pairs, pairs.ravel(), pairs[np.tril_indices(10)],
    ):
        result = wtpm.solve(h1e, packed, 3, ecore=1.5, states=3, tol=1e-9)
        assert_close(result.energies, want)


@pytest.mark.parametrize(
    "n, nelec, h1e_scale, eri_scale",
    [
        (4, (2, 2), 0, 1), (4, (2, 2), 1, 0), (4, (2, 0), 1, 1),
        (4, (1, 3), 1, 1), (3, (3, 3), 1, 1), (1, (1, 1), 1, 1),
    ],
)
def test_edge_cases(n, nelec, h1e_scale, eri_scale):
    h1e, eri = integrals(n)
    problem = h1e * h1e_scale, eri * eri_scale, nelec
    result = wtpm.solve(*problem, tol=1e-9)
    assert_close(result.energies, Dense(*problem).energies[:1])


@pytest.mark.parametrize(
    "fold, nelec, multiplicity",
    [
        (8, (2, 2), None), (4, (3, 2), None), (8, (2, 2), 3),
        # The program finds these in another component of the multiplet.
        (8, (2, 2), 5), (4, (3, 2), 4), (8, (1, 3), 5),
    ],
)
def test_density_matrices(fold, nelec, multiplicity):
    h1e, eri = integrals(5, fold)
    dense = Dense(h1e, eri, nelec)
    roots = [
        k for k, found in enumerate(dense.multiplicities)
        if multiplicity in (None, found)
    ][:3]
    result = wtpm.solve(
        h1e, eri, nelec, states=3, multiplicity=multiplicity, tol=1e-10, rdm=2
    )
    assert_close(result.energies, dense.energies[roots])
    for k, (root, state) in enumerate(zip(roots, result.states)):
        assert_close(4 * state.s2 + 1, dense.multiplicities[root] ** 2, 1e-6)
        assert_close(state.rdm1s, dense.rdm1s(root, root), 1e-6)
        assert_close(state.rdm2s, dense.rdm2s(root), 1e-6)
        energy = np.sum(h1e * state.rdm1.T) + np.sum(eri * state.rdm2) / 2
        assert_close(energy, state.variational, 1e-9)
        for j, bra in enumerate(roots):
            got, want = result.trans_rdm1s(j, k), dense.rdm1s(bra, root)
            sign = np.copysign(1, np.sum(got * want))
            assert_close(sign * got, want, 1e-6)
            assert_close(sign * result.trans_rdm1(j, k), want.sum(0), 1e-6)


@pytest.mark.parametrize(
    "orbsym", [[0, 1, 2, 3], [2, 3, 2, 3], [0, 10, 3, 13], [2, 2, 2, 2]]
)
@pytest.mark.parametrize("nelec", [(2, 2), (2, 1)])
def test_irreps_are_pyscfs(orbsym, nelec):
    problem = *integrals(4, orbsym=orbsym), nelec
    dense = Dense(*problem)
    irreps = dense.irreps(orbsym)
    result = wtpm.solve(*problem, orbsym=orbsym, states=3, tol=1e-9)
    assert_close(result.energies, dense.energies[:3])
    if len(set(orbsym)) > 1:
        assert [state.irrep for state in result.states] == list(irreps[:3])
    for irrep in range(4):
        if irrep in irreps:
            result = wtpm.solve(*problem, orbsym=orbsym, irrep=irrep, tol=1e-9)
            assert_close(result.energies, dense.energies[irreps == irrep][:1])
        else:
            with pytest.raises((ValueError, wtpm.Error), match="irrep"):
                wtpm.solve(*problem, orbsym=orbsym, irrep=irrep)


def test_physicists_order_draws_a_warning():
    h1e, eri = integrals(3)
    with pytest.warns(UserWarning, match="physicists"):
        wtpm.solve(h1e, eri.transpose(0, 2, 1, 3), 2)


def bumped(array, index):
    array = array.copy()
    array[index] += 1e-2
    return array


H1E, ERI = integrals(3)
REFUSALS = {
    "h1e has shape": dict(source=H1E[:2]),
    "eri has shape": dict(eri=ERI[:2]),
    "h1e must hold real": dict(source=H1E * 1j),
    "eri must hold real": dict(eri="integrals"),
    "eri holds a value that is not finite": dict(eri=ERI * np.inf),
    "ecore holds a value that is not finite": dict(ecore=np.nan),
    r"h1e\[q,p\] must be equal": dict(source=bumped(H1E, (0, 1))),
    r"\(rs\|pq\) must be equal": dict(eri=bumped(ERI, (0, 0, 1, 1))),
    r"\(qp\|sr\) must be equal": dict(eri=bumped(ERI, (0, 1, 0, 1))),
    "nelec=2.5": dict(nelec=2.5),
    r"nelec=\(1, -1\)": dict(nelec=(1, -1)),
    r"nelec=\(1, 1, 1\)": dict(nelec=(1, 1, 1)),
    "cannot have MS2=1": dict(ms2=1),
    "2 labels for 3": dict(orbsym=[0, 1]),
    "not PySCF's": dict(orbsym=[1, 5, 8]),
    "rdm=3": dict(rdm=3),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_bad_arrays_are_refused(message):
    arguments = {"source": H1E, "eri": ERI, "nelec": 2, **REFUSALS[message]}
    with pytest.raises(ValueError, match=message):
        wtpm.solve(**arguments)


def test_density_matrices_must_be_asked_for():
    result = wtpm.solve(H1E, ERI, 2)
    with pytest.raises(ValueError, match="rdm=1"):
        result.states[0].rdm1
    with pytest.raises(ValueError, match="rdm=2"):
        result.states[0].rdm2
    with pytest.raises(ValueError, match="rdm=1"):
        result.trans_rdm1(0, 0)
