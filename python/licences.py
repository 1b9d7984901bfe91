"""Collect the licences of all that the wtpm program contains."""

from __future__ import annotations

import os
import re
import subprocess
from pathlib import Path

NOTICE = re.compile(r"(licen[cs]e|copying|notice|patents|ofl)\b(?!.*\.go$)",
                    re.IGNORECASE)
FORMAT = "{{with .Module}}{{.Path}}\t{{.Dir}}\t{{$.Dir}}{{end}}"


def collect(repository: Path, platform: str = "/") -> bytes:
    """Return Go's and those of the modules that a build for OS/ARCH uses."""
    system, architecture = platform.split("/")
    env = dict(os.environ, CGO_ENABLED="0", GOOS=system, GOARCH=architecture)

    def go(*arguments: str) -> str:
        return subprocess.check_output(
            [os.environ.get("GO", "go"), *arguments],
            cwd=repository, env=env, text=True)

    root = Path(go("env", "GOROOT").strip())
    folders = {root: "Go"}
    for line in go("list", "-deps", "-f", FORMAT, "./cmd/wtpm").splitlines():
        module, top, package = line.split("\t")
        if Path(top) != repository:
            for folder in [Path(package), *Path(package).parents]:
                if folder.is_relative_to(top):
                    folders[folder] = str(module / folder.relative_to(top))
    texts = [
        f"==== {name}: {path.name} ====\n\n".encode() + path.read_bytes()
        for folder, name in sorted(folders.items(), key=lambda item: item[1])
        for path in sorted(folder.iterdir())
        if path.is_file() and NOTICE.match(path.name)
    ]
    return b"\n".join(texts)
