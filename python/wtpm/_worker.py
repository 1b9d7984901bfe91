"""Start `wtpm worker` and talk to it. internal/worker has the format."""

from __future__ import annotations

import base64
import contextlib
import json
import os
import socket
import subprocess
import tempfile
import weakref
from dataclasses import dataclass, field
from typing import IO, Any, Callable, Sequence

import numpy as np

from ._affinity import unbound
from ._binary import Error, PathLike, find
from ._integrals import Array

Log = Callable[[str], object]
Reply = tuple[dict[str, Any], list[Array]]


@dataclass(frozen=True)
class Request:
    """Arguments of `wtpm solve`, and what goes with them."""

    arguments: Sequence[str]
    fields: dict[str, Any] = field(default_factory=dict)
    arrays: Sequence[Array] = ()
    log: Log | None = None
    saves: bool = False
    """The run has a checkpoint, which it may write when it is interrupted."""


def options(**values: object) -> list[str]:
    """Return a flag for each value that is not None."""
    return [
        f"--{name.replace('_', '-')}="
        f"{os.fspath(value) if isinstance(value, os.PathLike) else value}"
        for name, value in values.items()
        if value is not None
    ]


class _HungUp(Exception):
    """The worker's end of the socket is closed."""


class Worker:
    """One process, which ends with this object or with Python itself."""

    def __init__(self, program: str) -> None:
        self._socket, theirs = socket.socketpair()
        self._socket.settimeout(None)
        self._stderr = tempfile.TemporaryFile()
        try:
            with theirs, unbound():
                self._process = subprocess.Popen(
                    [program, "worker", str(theirs.fileno())],
                    stdout=subprocess.DEVNULL,
                    stderr=self._stderr,
                    pass_fds=[theirs.fileno()],
                )
        except OSError as error:
            self._socket.close()
            self._stderr.close()
            raise Error(f"cannot run {program}: {error.strerror}") from error
        self._replies = self._socket.makefile("rb")
        self.close = weakref.finalize(
            self, _end, self._process,
            [self._replies, self._socket, self._stderr],
        )
        _everyone.add(self)

    def alive(self) -> bool:
        return self.close.alive and self._process.poll() is None

    def ask(self, request: Request) -> Reply:
        """Return the reply to a request, or raise its error.

        Any other exception ends the process. One that saves a checkpoint is
        given time to do so, until a second KeyboardInterrupt.
        """
        try:
            self._send(request)
            while "line" in (reply := self._receive()):
                if request.log is not None:
                    request.log(reply["line"].rstrip())
            arrays = [self._array(n) for n in reply.get("lengths", ())]
        except _HungUp:
            raise Error(self._cause()) from None
        except BaseException:
            self._stop(request.saves)
            raise
        status = reply.get("result", {}).get("status", reply.get("stopped"))
        if status == "interrupted":
            self.close()  # a signal has told it to end
        if "error" in reply:
            raise Error(reply["error"])
        return reply, arrays

    def _send(self, request: Request) -> None:
        arrays = [np.ascontiguousarray(a, "<f8") for a in request.arrays]
        header = dict(
            request.fields,
            directory=_encode(_directory()),
            arguments=[_encode(text) for text in request.arguments],
            lengths=[array.size for array in arrays],
        )
        try:
            self._socket.sendall(json.dumps(header).encode() + b"\n")
            for array in arrays:
                self._socket.sendall(array.ravel().data)
        except ConnectionError:
            raise _HungUp from None

    def _receive(self) -> dict[str, Any]:
        with contextlib.suppress(ConnectionError):
            line = self._replies.readline()
            if line.endswith(b"\n"):
                return dict(json.loads(line))
        raise _HungUp

    def _array(self, length: int) -> Array:
        array = np.empty(length, "<f8")
        with contextlib.suppress(ConnectionError):
            if self._replies.readinto(array.data) == array.nbytes:
                return array
        raise _HungUp

    def _stop(self, gently: bool) -> None:
        try:
            if gently:
                self._process.terminate()
                with contextlib.suppress(ConnectionError):
                    while self._replies.read(1 << 16):
                        pass
        finally:
            self.close()

    def _cause(self) -> str:
        """Say why the process has ended."""
        try:
            code = self._process.wait()
            self._stderr.seek(0)
            lines = self._stderr.read().decode(errors="replace").splitlines()
        finally:
            self.close()
        for line in reversed(lines):
            if line.startswith("wtpm: "):
                return line.removeprefix("wtpm: ")
        how = f"signal {-code}" if code < 0 else f"exit code {code}"
        text = f"wtpm left no readable result: it ended with {how}"
        return "\n".join([text, *lines[:100]])


def _end(
    process: subprocess.Popen[bytes], files: list[IO[bytes] | socket.socket]
) -> None:
    process.kill()
    process.wait()
    for file in files:
        file.close()


def _encode(text: str) -> str:
    return base64.b64encode(os.fsencode(text)).decode()


def _directory() -> str:
    try:
        return os.getcwd()
    except OSError:  # it was removed, so no relative path leads anywhere
        return ""


class Workers:
    """The idle workers of one program, which all its solvers share.

    A request brings all that it needs, so any can answer. There are as many
    as threads have asked at once.
    """

    def __init__(self, program: str) -> None:
        self._program = program
        self._idle: list[Worker] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Workers, (self._program,)

    def ask(self, request: Request) -> Reply:
        worker = self._take()
        try:
            return worker.ask(request)
        finally:
            if worker.alive():
                self._idle.append(worker)

    def _take(self) -> Worker:
        while True:
            try:
                worker = self._idle.pop()
            except IndexError:
                return Worker(self._program)
            if worker.alive():
                return worker


def workers(binary: PathLike | None) -> Workers:
    """Return those of a program. They end when nothing refers to them."""
    program = find(binary)
    return _shared.setdefault(program, Workers(program))


def _disown() -> None:
    """In a forked child, leave the parent's workers to the parent."""
    for worker in _everyone:
        if worker.close.detach():
            worker._process.returncode = 0
            os.close(worker._socket.detach())


_shared: weakref.WeakValueDictionary[str, Workers]
_shared = weakref.WeakValueDictionary()
_everyone: weakref.WeakSet[Worker] = weakref.WeakSet()
os.register_at_fork(after_in_child=_disown)
