"""Give a child process the CPUs of all threads, not just of its parent."""

from __future__ import annotations

import contextlib
import os
import sys
from typing import Iterator

# With these, PySCF's OpenMP binds the thread that loads it to one CPU.
_BINDING = "OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"


@contextlib.contextmanager
def unbound() -> Iterator[None]:
    """Let this thread, for a while, use every CPU that some thread has."""
    if sys.platform != "linux" or not any(map(os.environ.get, _BINDING)):
        yield
        return
    own = os.sched_getaffinity(0)
    shared = set(own)
    with contextlib.suppress(OSError):  # no /proc, or a thread has ended
        for thread in os.listdir("/proc/self/task"):
            shared |= os.sched_getaffinity(int(thread))
    os.sched_setaffinity(0, shared)
    try:
        yield
    finally:
        os.sched_setaffinity(0, own)
