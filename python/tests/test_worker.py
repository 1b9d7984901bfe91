"""The life of the process behind FCISolver."""

import gc
import os
import select
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from dense import Dense, integrals

import wtpm

H1E, ERI = integrals(4)
LOWEST = pytest.approx(Dense(H1E, ERI, (2, 2)).energies[0], abs=1e-8)


@pytest.fixture
def spy(tmp_path, binary):
    """A program that adds its process id to a file, and then is wtpm."""
    program = tmp_path / "spy"
    program.write_text(f'#!/bin/sh\necho $$ >>$0.ids\nexec "{binary}" "$@"\n')
    program.chmod(0o755)
    return program


def started(spy):
    return [int(line) for line in spy.with_suffix(".ids").read_text().split()]


def test_one_process_serves_every_call_and_ends_with_the_solvers(spy):
    first, second = (wtpm.FCISolver(binary=spy) for _ in range(2))
    for solver in first, second, first:
        energy, root = solver.kernel(H1E, ERI, 4, 4)
        assert energy == LOWEST
        assert solver.make_rdm1(root).trace() == pytest.approx(4)
    with pytest.raises(wtpm.Error, match="dimension is only 36"):
        first.kernel(H1E, ERI, 4, 4, nroots=37)
    assert first.kernel(H1E, ERI, 4, 4)[0] == LOWEST
    (worker,) = started(spy)
    del first, second, solver
    gc.collect()
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)
    assert root.result.states[0].rdm2.shape == (4, 4, 4, 4)


def test_a_worker_that_dies_is_replaced(spy):
    class Killer:
        def write(self, text):
            os.kill(started(spy)[-1], signal.SIGKILL)

        def flush(self):
            pass

    solver = wtpm.FCISolver(binary=spy, array_limit=0)
    _, root = solver.kernel(H1E, ERI, 4, 4)
    solver.stdout = Killer()
    with pytest.raises(wtpm.Error, match="signal 9"):
        solver.kernel(*integrals(12), 12, 12, verbose=5)
    assert solver.kernel(H1E, ERI, 4, 4)[0] == LOWEST
    os.kill(started(spy)[-1], signal.SIGKILL)  # this time while it is idle
    os.waitpid(started(spy)[-1], 0)
    assert solver.make_rdm1(root).trace() == pytest.approx(4)
    assert len(started(spy)) == 3


def test_solvers_in_several_threads():
    def lowest(scale):
        return wtpm.FCISolver().kernel(H1E, scale * ERI, 4, 4)[0]

    with ThreadPoolExecutor(3) as pool:
        got = list(pool.map(lowest, range(6)))
    want = [Dense(H1E, scale * ERI, (2, 2)).energies[0] for scale in range(6)]
    assert got == pytest.approx(want, abs=1e-8)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs affinities")
def test_a_worker_is_not_bound_with_openmp(spy, monkeypatch):
    def bound():
        os.sched_setaffinity(0, [min(cpus)])
        solver.kernel(H1E, ERI, 4, 4)
        return os.sched_getaffinity(0)

    cpus, solver = os.sched_getaffinity(0), wtpm.FCISolver(binary=spy)
    solver.flags = ["--pin=none"]
    monkeypatch.setenv("OMP_PROC_BIND", "true")
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(bound).result() == {min(cpus)}
    assert os.sched_getaffinity(started(spy)[0]) == cpus


def test_relative_paths_follow_the_directory(tmp_path, monkeypatch):
    solver = wtpm.FCISolver()
    solver.kernel(H1E, ERI, 4, 4)
    monkeypatch.chdir(tmp_path)
    solver.flags = ["--wavefunction", "states.txt"]
    solver.kernel(H1E, ERI, 4, 4)
    assert "2200" in (tmp_path / "states.txt").read_text()


PARENT = """
import os, sys, wtpm
from dense import integrals

class Fatal:
    def write(self, text):
        os.kill(os.getpid(), 9)

solver = wtpm.FCISolver(binary=sys.argv[1])
want, _ = solver.kernel(*integrals(4), 4, 4)
if (child := os.fork()) == 0:
    sys.exit(int(solver.kernel(*integrals(4), 4, 4)[0] != want))
assert os.waitpid(child, 0)[1] == 0
assert solver.kernel(*integrals(4), 4, 4)[0] == want
solver.stdout = Fatal()
if sys.argv[2] == "busy":
    solver.kernel(*integrals(15), 15, 14, verbose=5)
solver.stdout.write("")
"""


@pytest.mark.parametrize("moment", ["idle", "busy"])
def test_a_worker_ends_with_its_parent_and_not_with_a_fork(spy, moment):
    """Workers inherit standard input, here a pipe that ends with the last."""
    reader, writer = os.pipe()
    tests = Path(__file__).parent
    path = os.pathsep.join([str(Path(wtpm.__file__).parents[1]), str(tests)])
    parent = subprocess.run(
        [sys.executable, "-c", PARENT, spy, moment], stdin=writer,
        env=dict(os.environ, PYTHONPATH=path, TMPDIR=str(spy.parent)),
    )
    os.close(writer)
    assert parent.returncode == -signal.SIGKILL
    assert len(started(spy)) == 2
    assert select.select([reader], [], [], 100)[0] and not os.read(reader, 1)
    os.close(reader)
