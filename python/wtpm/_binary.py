"""Find the wtpm program."""

from __future__ import annotations

import os
import shutil
from pathlib import Path
from typing import Union

PathLike = Union[str, "os.PathLike[str]"]

# Where pip puts the program that it builds, or finds in a wheel.
PACKAGED = Path(__file__).resolve().parent / "bin" / "wtpm"


class Error(RuntimeError):
    """The wtpm program is missing, refused its input, or failed."""


def find(binary: PathLike | None) -> str:
    """Return the first of binary, WTPM_BINARY, the package's and PATH's."""
    default = str(PACKAGED) if PACKAGED.exists() else "wtpm"
    name = os.fspath(binary or os.environ.get("WTPM_BINARY") or default)
    path = shutil.which(name)
    if path is None:
        raise Error(
            f"there is no program {name!r}: put wtpm on PATH, or name it in "
            "WTPM_BINARY or in the argument 'binary'"
        )
    return os.path.abspath(path)
