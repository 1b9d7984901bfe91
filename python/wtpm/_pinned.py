"""Follow selected states to other integrals, on the same determinants.

A fresh selection makes the energy jump by a share of its error. On pinned
determinants it is a smooth function, which CASSCF can minimise.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Sequence

from ._integrals import Integrals
from ._linear import Axis
from ._question import Effort, Solution
from ._result import NotConverged, result_of
from ._states import States
from ._worker import Request, workers


def relax(
    old: Solution, integrals: Integrals, axis: Axis | None, effort: Effort,
    weights: Sequence[float], precision: float, steps: int,
) -> Solution | None:
    """Return the states, or None if they no longer serve or do not fit.

    Their own orbitals take up to so many steps to lower the weighted energy.
    """
    if not integrals.obey(old.states.determinants.irreps):
        return None
    record, wanted = old.result.json, old.question.momentum
    spread = [0.0] * len(old.states.each)
    for state, weight in zip(old.result.states, weights):
        spread[state._index] = float(weight)
    given = integrals
    if old.split and axis and wanted is not None:
        given = axis.split(integrals, wanted)
    described, parts = old.states.message()
    leading = {d["occupation"] for s in record["states"] for d in s["leading"]}
    task = dict(
        states=described, weights=spread, lessons=old.lessons,
        multiplicity=old.question.multiplicity or 0, leading=sorted(leading),
        shift=record["states"][0]["variational"] - old.integrals.ecore,
        precision=precision, steps=0 if old.arrays else steps,
    )
    molecule = given.molecule(old.states.determinants.electrons, [])
    fields, parts = workers(effort.resources.binary).ask(Request(
        [*effort.resources.flags, *effort.flags],
        dict(molecule=molecule, relaxation=task),
        given.one + given.two + parts,
    ))
    if "stopped" in fields:
        raise NotConverged(replace(old.result, status=fields["stopped"]))
    if "states" not in fields:
        return None
    states = States.found((fields["states"], parts), effort.resources)
    lowest = fields["relaxed"][0]["energy"]
    entries = [
        dict(entry, energy=new["energy"], variational=new["energy"],
             excitation=new["energy"] - lowest, error_provisional=True,
             leading=_listed(new["leading"]),
             **({"s2": new["s2"]} if "s2" in entry else {}))
        for entry, new in zip(record["states"], fields["relaxed"])
    ]
    record = dict(record, states=entries, history=[], phases=[], iterations=0)
    if states.rotation is not None:
        record["orbitals"] = record["orbitals"].replace("file", "optimised")
    return replace(
        old, result=result_of(record, states), states=states,
        integrals=integrals,
    ).narrowed(axis)


def _listed(leading: dict[str, float]) -> list[dict[str, Any]]:
    return [
        dict(occupation=name, coefficient=leading[name])
        for name in sorted(leading, key=lambda name: -abs(leading[name]))
    ]


def confirmed(kept: Solution, fresh: Solution) -> Solution | None:
    """Return pinned states with the errors that a search shows them to have.

    Return None if it has gained enough to be worth the jump.
    """
    entries, states = list(kept.result.json["states"]), []
    for own, other in zip(kept.result.states, fresh.result.states):
        excess = own.variational - other.variational
        if excess > fresh.tolerance / 2:
            return None
        known: dict[str, Any] = dict(
            error_estimate=max(other.error_estimate + excess, 0.0),
            error_provisional=other.error_provisional,
        )
        entries[own._index] = dict(entries[own._index], **known)
        states.append(replace(own, **known))
    record = dict(kept.result.json, states=entries)
    result = replace(kept.result, states=tuple(states), json=record)
    return replace(kept, result=result, tolerance=fresh.tolerance)
