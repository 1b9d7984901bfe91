"""Programs and files of the last release keep working."""

import json
from pathlib import Path

import numpy as np

import public_names
from wtpm import _result

TESTDATA = Path(__file__).resolve().parents[2] / "testdata"


def test_public_names_of_the_release_remain():
    record = json.loads((TESTDATA / "release/python_api.json").read_text())
    current = public_names.describe()
    assert "solve" in record
    assert not record.keys() - current.keys()
    for name, then in record.items():
        now = current[name]
        # A parameter may become optional, but none may become required.
        required = {fact for fact in then | now if fact.endswith(" required")}
        assert required <= then.keys(), name
        promised = {fact: then[fact] for fact in then.keys() - required}
        assert {fact: now.get(fact) for fact in promised} == promised, name


def test_files_of_the_release_open():
    """The Hubbard dimer with t = 1 and U = 3 is solved by hand."""
    folder = TESTDATA / "result_v1"
    record = json.loads((folder / "dimer.json").read_text())
    result = _result.read(record, folder / "properties", 2)
    assert result.status == "converged"
    np.testing.assert_allclose(result.energies, [-1, 0], atol=1e-9)
    singlet, triplet = result.states
    np.testing.assert_allclose([singlet.s2, triplet.s2], [0, 2], atol=1e-9)
    np.testing.assert_allclose(singlet.rdm1, [[1, 0.8], [0.8, 1]], atol=1e-9)
    np.testing.assert_allclose(triplet.rdm1, np.eye(2), atol=1e-9)
    np.testing.assert_allclose(singlet.rdm2[0, 0, 0, 0], 0.2, atol=1e-9)
    np.testing.assert_allclose(result.trans_rdm1(0, 1), 0, atol=1e-9)


def test_a_rotation_of_the_release_opens():
    rotation = np.load(TESTDATA / "result_v1/water_rotation.npy")
    np.testing.assert_allclose(rotation.T @ rotation, np.eye(13), atol=1e-12)
    assert np.abs(rotation - np.eye(13)).max() > 0.1
