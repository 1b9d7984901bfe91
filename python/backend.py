"""Make a wheel of the package with the wtpm program inside.

pip calls the hooks of PEP 517, which build the program with Go. For one that
is already built, beside which it also writes the licences of what is in it:

    python backend.py PROGRAM OS/ARCH DIRECTORY
"""

from __future__ import annotations

import base64
import hashlib
import os
import re
import shutil
import struct
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

import licences

HERE = Path(__file__).resolve().parent
VERSION = "0.2.0"
METADATA = f"""\
Metadata-Version: 2.1
Name: wtpm
Version: {VERSION}
Summary: Lowest FCI states from the wtpm program, and a solver for PySCF
Classifier: License :: OSI Approved :: BSD License
Classifier: Typing :: Typed
Requires-Python: >=3.9
Requires-Dist: numpy>=1.22
"""
PROGRAM = "wtpm/bin/wtpm"
NOTICES = "THIRD_PARTY_LICENSES"

# The program is linked statically, so it suits any C library.
TAGS = {
    "linux/amd64": "manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_{}_x86_64",
    "darwin/arm64": "macosx_{}_arm64",
}


class UnsupportedOperation(Exception):
    """PEP 517's name for a hook that has nothing to give."""


def build_wheel(wheel_directory: str, *_: object, **__: object) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        files = _package(_build(Path(scratch, "wtpm")))
    return _write(Path(wheel_directory), _own_tag(), files, _own_notices())


def build_editable(wheel_directory: str, *_: object, **__: object) -> str:
    _build(HERE / PROGRAM)
    files = {"wtpm.pth": os.fsencode(HERE) + b"\n"}
    return _write(Path(wheel_directory), _own_tag(), files, _own_notices())


def build_sdist(*_: object, **__: object) -> str:
    raise UnsupportedOperation("the source of wtpm is its repository")


def _own_tag() -> str:
    return re.sub(r"\W", "_", sysconfig.get_platform())


def _buildable() -> bool:
    return bool(shutil.which("go")) and (HERE.parent / "go.mod").exists()


def _own_notices() -> bytes:
    """Return those of a build here, or what lies beside WTPM_BINARY."""
    if _buildable():
        return licences.collect(HERE.parent)
    given = os.environ["WTPM_BINARY"]
    beside = Path(shutil.which(given) or given).with_name(NOTICES)
    return beside.read_bytes() if beside.exists() else b""


def _oldest_macos(program: bytes) -> str:
    """Return the version that Go's linker has put into a Mach-O file."""
    build_version, offset = 0x32, 32
    for _ in range(struct.unpack_from("<I", program, 16)[0]):
        command, size, _, oldest = struct.unpack_from("<4I", program, offset)
        if command == build_version:
            return f"{oldest >> 16}_0"
        offset += size
    raise ValueError("the program names no version of macOS")


def _build(program: Path) -> Path:
    """Build the program; without Go or its source, copy WTPM_BINARY."""
    program.parent.mkdir(exist_ok=True)
    if _buildable():
        subprocess.run(
            ["go", "build", "-ldflags=-s -w", "-o", program, "./cmd/wtpm"],
            cwd=HERE.parent, env=dict(os.environ, CGO_ENABLED="0"), check=True,
        )
    elif given := os.environ.get("WTPM_BINARY"):
        shutil.copy(shutil.which(given) or given, program)
    else:
        sys.exit(
            "wtpm: building the program needs the whole repository and go on "
            "PATH. Install Go, install a wheel, or name a built program in "
            "WTPM_BINARY."
        )
    return program


def _package(program: Path) -> dict[str, bytes]:
    sources = [*sorted(HERE.glob("wtpm/*.py")), HERE / "wtpm/py.typed"]
    files = {f"wtpm/{path.name}": path.read_bytes() for path in sources}
    return {**files, PROGRAM: program.read_bytes()}


def _write(
    directory: Path, platforms: str, files: dict[str, bytes], notices: bytes,
) -> str:
    info = f"wtpm-{VERSION}.dist-info"
    tags = "".join(f"Tag: py3-none-{tag}\n" for tag in platforms.split("."))
    texts = {
        "METADATA": METADATA,
        "WHEEL": f"Wheel-Version: 1.0\nRoot-Is-Purelib: false\n{tags}",
        "entry_points.txt": "[console_scripts]\nwtpm = wtpm.__main__:main\n",
    }
    files.update((f"{info}/{k}", text.encode()) for k, text in texts.items())
    for licence in HERE.parent.glob("LICENSE"):
        files[f"{info}/LICENSE"] = licence.read_bytes()
    if notices:
        files[f"{info}/{NOTICES}"] = notices
    record = [f"{k},sha256={_digest(v)},{len(v)}\n" for k, v in files.items()]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()
    name = f"wtpm-{VERSION}-py3-none-{platforms}.whl"
    with zipfile.ZipFile(directory / name, "w") as wheel:
        for path, content in files.items():
            entry = zipfile.ZipInfo(path)
            mode = 0o100755 if path == PROGRAM else 0o100644
            entry.external_attr = mode << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return name


def _digest(content: bytes) -> str:
    digest = hashlib.sha256(content).digest()
    return base64.urlsafe_b64encode(digest).decode().rstrip("=")


def main(program: str, platform: str, directory: str) -> None:
    files, tag = _package(Path(program)), TAGS[platform]
    if platform.startswith("darwin"):
        tag = tag.format(_oldest_macos(files[PROGRAM]))
    notices = licences.collect(HERE.parent, platform)
    Path(program).with_name(NOTICES).write_bytes(notices)
    print(_write(Path(directory), tag, files, notices))


if __name__ == "__main__":
    main(*sys.argv[1:])
