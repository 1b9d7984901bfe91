"""Write a file whole, or leave the old one."""

from __future__ import annotations

import contextlib
import os
import tempfile
from typing import Iterator

from ._binary import PathLike


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[str]:
    """Give a name to write to, which takes the place of path at the end."""
    target = os.path.realpath(path)
    folder, name = os.path.split(target)
    if not os.path.isdir(folder):
        raise FileNotFoundError(f"cannot write {target}: no such directory")
    with tempfile.TemporaryDirectory(prefix=".wtpm-", dir=folder) as scratch:
        yield os.path.join(scratch, name)
        os.replace(os.path.join(scratch, name), target)
