"""A solution as bytes, which is how a handle lies in a chkfile of PySCF.

Format 1 is MAGIC, the root's number in four bytes, and a NumPy archive. That
has the UTF-8 of a JSON header, and then the arrays of the integrals and of the
states. It holds no pickle.
"""

from __future__ import annotations

import io
import json
from dataclasses import asdict, replace

import numpy as np

from ._determinants import Determinants
from ._integrals import Integrals
from ._question import Question, Solution
from ._result import result_of
from ._states import Resources, States

MAGIC = b"wtpm root 1\n"


def pack(solution: Solution, index: int) -> bytes:
    integrals, (states, parts) = solution.integrals, solution.states.message()
    header = dict(
        question=asdict(solution.question), result=solution.result.json,
        kept=[state._index for state in solution.result.states],
        states=states, ecore=integrals.ecore, available=solution.available,
        lessons=solution.lessons, tolerance=solution.tolerance,
        split=solution.split,
    )
    text = np.frombuffer(json.dumps(header).encode(), np.uint8)
    archive = io.BytesIO()
    np.savez(archive, text, integrals.one, integrals.two, *parts)
    return MAGIC + index.to_bytes(4, "little") + archive.getvalue()


def index_of(packed: bytes) -> int:
    return int.from_bytes(packed[len(MAGIC):][:4], "little")


def unpack(packed: bytes, resources: Resources) -> Solution:
    with np.load(io.BytesIO(packed[len(MAGIC) + 4:])) as archive:
        text, one, two, *parts = (archive[name] for name in archive.files)
    header = json.loads(text.tobytes())
    asked = header["question"]
    irreps, (alpha, beta) = asked["determinants"].values()
    question = Question(**dict(
        asked, determinants=Determinants(tuple(irreps), (alpha, beta)),
        flags=tuple(asked["flags"]), orbsym=tuple(asked["orbsym"]),
    ))
    states = States.found((header["states"], parts), resources)
    every = result_of(header["result"], states)
    kept = tuple(every.states[k] for k in header["kept"])
    if len(one) == 1:
        one, two = one[0], two[0]
    return Solution(
        question, replace(every, states=kept), states, header["available"],
        header["lessons"], Integrals(one, two, header["ecore"]),
        header["tolerance"], False, header["split"],
    )
