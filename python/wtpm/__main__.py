"""The command wtpm, as pip installs it: the program inside the package."""

import os
import sys

from ._binary import PACKAGED


def main() -> None:
    if not PACKAGED.exists():
        sys.exit("wtpm: this copy of the package holds no program")
    os.execv(PACKAGED, ["wtpm", *sys.argv[1:]])


if __name__ == "__main__":
    main()
