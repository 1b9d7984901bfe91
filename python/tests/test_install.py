"""pip installs the package together with the program."""

import os
import platform
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import pytest

import backend

pytest.importorskip("pip")

# The Hubbard dimer with t = 1 and U = 3 has the energy (U - √(U² + 16t²))/2.
DIMER = """
import numpy as np, wtpm
eri = np.zeros((2, 2, 2, 2))
eri[0, 0, 0, 0] = eri[1, 1, 1, 1] = 3
print(wtpm.FCISolver().kernel([[0, -1], [-1, 0]], eri, 2, 2)[0], wtpm.__file__)
"""


def install(source, target, **environment):
    return subprocess.run(
        [sys.executable, "-m", "pip", "install", "--no-index", "--no-deps",
         "--no-cache-dir", "--no-compile", "--target", target, source],
        env=dict(os.environ, **environment), capture_output=True, text=True,
    )


def check(target):
    """Use the package and its command with no other wtpm in reach."""
    def run(*command):
        return subprocess.check_output(
            command, cwd=target.parent, text=True,
            env=dict(os.environ, PATH="", WTPM_BINARY="", PYTHONPATH=target),
        )

    energy, package = run(sys.executable, "-c", DIMER).split(maxsplit=1)
    assert float(energy) == pytest.approx(-1)
    assert package.startswith(str(target))
    assert "kernel" in run(target / "bin" / "wtpm", "version")


def test_a_wheel_for_this_platform(binary, tmp_path):
    arch = "amd64" if platform.machine() == "x86_64" else "arm64"
    program = shutil.copy(shutil.which(binary), tmp_path / "wtpm")
    backend.main(program, f"{sys.platform}/{arch}", tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    assert install(wheel, tmp_path / "site").returncode == 0
    check(tmp_path / "site")
    (notices,) = tmp_path.glob("site/*.dist-info/THIRD_PARTY_LICENSES")
    for owner in ("The Go Authors", "The Gonum Authors", "spf13/cobra"):
        assert owner in notices.read_text()


def test_the_macos_tag_is_that_of_the_program(tmp_path):
    header = struct.pack("<8I", 0xFEEDFACF, 0, 0, 2, 2, 40, 0, 0)
    other = struct.pack("<4I", 0x19, 16, 0, 0)
    version = struct.pack("<6I", 0x32, 24, 1, 13 << 16, 13 << 16, 0)
    (tmp_path / "wtpm").write_bytes(header + other + version)
    backend.main(tmp_path / "wtpm", "darwin/arm64", tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    assert wheel.name.endswith("macosx_13_0_arm64.whl")


def test_without_go_the_message_says_what_to_do(tmp_path):
    source = Path(backend.__file__).parent
    done = install(source, tmp_path, PATH="", WTPM_BINARY="")
    assert done.returncode != 0
    assert "Install Go" in done.stdout + done.stderr


@pytest.mark.skipif("CI" not in os.environ, reason="it builds the program")
def test_from_the_repository(tmp_path):
    root = Path(backend.__file__).parents[1]
    done = install(f"git+{root.as_uri()}#subdirectory=python", tmp_path / "a")
    assert done.returncode == 0, done.stderr
    check(tmp_path / "a")
