import os
import pickle
import shutil
import signal
import tempfile

import pytest
from dense import integrals

import wtpm


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path, monkeypatch):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield
    assert list(scratch.iterdir()) == []
    with pytest.raises(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)


def test_the_binary_is_found(binary, molecules, tmp_path, monkeypatch):
    water = molecules / "h2o_sto3g.fcidump"
    (tmp_path / "wtpm").symlink_to(shutil.which(binary))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("WTPM_BINARY", "absent")
    with pytest.raises(wtpm.Error, match="no program 'absent'"):
        wtpm.solve(water)
    assert wtpm.solve(water, binary=tmp_path / "wtpm").status == "converged"
    monkeypatch.delenv("WTPM_BINARY")
    assert wtpm.solve(water).status == "converged"


def test_a_matrix_whose_name_looks_like_a_flag(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "-σ y").write_text(
        "%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n2 1 0 1\n"
    )
    (state,) = wtpm.solve("-σ y").states
    assert state.energy == pytest.approx(-1)
    assert state.leading["2"] / state.leading["1"] == pytest.approx(-1j)


@pytest.mark.parametrize(
    "message, arguments",
    [
        ("multiplicity 2 is impossible", dict(multiplicity=2)),
        ("dimension is only 133", dict(states=134)),
        ("--no-such-flag", dict(flags=["--no-such-flag"])),
        ("--max-time", dict(max_time="soon")),
        ("absent", dict(resume="absent")),
    ],
)
def test_refusals_carry_the_programs_message(molecules, message, arguments):
    with pytest.raises(wtpm.Error, match=message) as caught:
        wtpm.solve(molecules / "h2o_sto3g.fcidump", **arguments)
    assert "\n" not in str(caught.value)


def test_files_and_arrays_do_not_mix():
    h1e, eri = integrals(2)
    with pytest.raises(TypeError, match="its own"):
        wtpm.solve("FCIDUMP", nelec=2)
    with pytest.raises(TypeError, match="needs eri and nelec"):
        wtpm.solve(h1e, eri)


@pytest.mark.parametrize(
    "message, script",
    [
        ("signal 9\nlast words", "#!/bin/sh\necho last words >&2; kill -9 $$"),
        ("no readable result", "#!/bin/sh\n"),
        ("cannot run", "not a program"),
    ],
)
def test_a_broken_program(tmp_path, message, script):
    program = tmp_path / "broken"
    program.write_text(script)
    program.chmod(0o755)
    with pytest.raises(wtpm.Error, match=message):
        wtpm.solve("FCIDUMP", binary=program)


def test_a_limit_raises_with_the_best_result(molecules):
    with pytest.raises(wtpm.NotConverged, match="iteration_limit") as caught:
        wtpm.solve(
            molecules / "h2o_631g.fcidump.gz",
            tol=1e-8, rdm=1, flags=["--max-iterations", "3"],
        )
    (state,) = pickle.loads(pickle.dumps(caught.value)).result.states
    assert state.error_estimate > 1e-8
    assert state.error_provisional
    assert state.rdm1.trace() == pytest.approx(10)


@pytest.mark.parametrize("saves", [False, True])
def test_an_interrupt_stops_the_program(molecules, tmp_path, saves):
    def interrupt(line):
        if "variational" in line:  # the heading of the progress table
            os.kill(os.getpid(), signal.SIGINT)

    water, checkpoint = molecules / "h2o_631g.fcidump.gz", tmp_path / "saved"
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        wtpm.solve(
            water, tol=1e-10, log=interrupt,
            checkpoint=checkpoint if saves else None,
        )
    signal.signal(signal.SIGINT, previous)
    if saves:
        result = wtpm.solve(water, tol=1e-2, resume=checkpoint)
        assert result.status == "converged"


def test_a_gap_tolerance(molecules):
    water = molecules / "h2o_sto3g.fcidump"
    exact = wtpm.solve(water, states=2, tol=1e-9).energies
    ground, excited = wtpm.solve(water, states=2, gap_tol="0.03eV").states
    assert ground.excitation == ground.excitation_error == 0
    assert 0 < excited.excitation_error < 0.03 / 27.2
    assert excited.excitation == pytest.approx(
        exact[1] - exact[0], abs=excited.excitation_error + 2e-9
    )
