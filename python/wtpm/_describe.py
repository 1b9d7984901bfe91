"""Give the states of a run their determinants, and a chemist's names."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Sequence

from ._integrals import Integrals
from ._molecule import Molecule
from ._overlap import Outline
from ._result import Result, State
from ._states import Resources, States
from ._wavefunction import Held, Words
from ._worker import Reply

# A state whose S² is this far from any S(S+1) has no spin in its term.
_MIXED = 0.1


def multiplicity_of(s2: float | None, ms2: int) -> int | None:
    """Return the nearest that the electrons allow."""
    if s2 is None:
        return None
    lowest = abs(ms2) + 1
    allowed = range(lowest, lowest + int(2 * s2**0.5) + 3, 2)
    squared = 4 * s2 + 1
    return min(allowed, key=lambda m: abs(m * m - squared))


def with_determinants(
    result: Result, reply: Reply, resources: Resources, integrals: Integrals,
    molecule: Molecule | None, strings: tuple[Words, Words] | None,
) -> Result:
    """Attach the keepsake of a reply, if it has one."""
    keepsake, arrays, lists = reply[0]["keepsake"], reply[1], []
    if not keepsake["lists"]:
        return result
    for fields in keepsake["lists"]:
        count = len(fields["each"]) + 1
        lists.append(States.found((fields, arrays[:count]), resources))
        arrays = arrays[count:]
    ms2 = result.json["sector"]["ms2"]
    return replace(result, states=tuple(
        replace(state, _strings=strings, _held=Held(
            lists[which], number, integrals, multiplicity_of(state.s2, ms2),
            molecule,
        ))
        for state, (which, number) in zip(result.states, keepsake["places"])
    ))


def with_names(result: Result, molecule: Molecule) -> Result:
    """Add terms and main excitations."""
    turns, states = molecule.turns(), []
    for state, entry in zip(result.states, result.json["states"]):
        if state._held is None:
            return result
        momentum = None
        if turns:
            momentum = Outline(state._held).momentum_squared(turns)
        irrep = state.irrep
        if irrep is None:  # all orbitals have one
            irrep = molecule.irreps[0] * (molecule.electrons % 2)
        symbol = molecule.symbol(irrep, momentum)
        multiplicity = state._held.multiplicity or 0
        mixed = abs((state.s2 or 0) - (multiplicity**2 - 1) / 4) >= _MIXED
        entry["term"] = symbol if mixed else f"{multiplicity}{symbol}"
        moves = _excitation(result.states[0], state, molecule.orbital_names)
        states.append(
            replace(state, term=entry["term"], main_excitation=moves)
        )
    result.json.setdefault("label", molecule.formula())  # the title of plots
    result.json["notes"] = notes = [*molecule.notes, *result.notes]
    return replace(result, states=tuple(states), notes=tuple(notes))


def _excitation(first: State, state: State, names: Sequence[str]) -> str:
    """Compare the heaviest configurations. Degenerate orbitals count alike."""
    if state is first:
        return ""
    before, after = (_configuration(s, names) for s in (first, state))

    def listed(electrons: Counter[str]) -> str:
        return " ".join(
            name + f"^{count}" * (count > 1)
            for name, count in electrons.items()
        )

    if before == after:
        return "same configuration"
    return f"{listed(before - after)} -> {listed(after - before)}"


def _configuration(state: State, names: Sequence[str]) -> Counter[str]:
    weights: dict[tuple[str, ...], float] = {}
    for occupation, value in state.leading.items():
        electrons = tuple(
            name for name, filling in zip(names, occupation)
            for _ in range({"0": 0, "2": 2}.get(filling, 1))
        )
        key = tuple(sorted(electrons, key=list(names).index))
        weights[key] = weights.get(key, 0.0) + abs(value)**2
    heaviest = max(weights, key=weights.__getitem__, default=())
    return Counter(heaviest)
