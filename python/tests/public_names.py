"""Describe the public names of the package. As a script, write the record."""

import dataclasses
import inspect
import json

import wtpm


def parameters(function):
    """Return what a caller may rely on, for each parameter."""
    facts = {}
    found = inspect.signature(function).parameters.values()
    for position, p in enumerate(found):
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            facts["*" if p.kind == p.VAR_POSITIONAL else "**"] = "any"
            continue
        if p.kind != p.KEYWORD_ONLY:
            facts[f"{p.name} position"] = position
        if p.kind != p.POSITIONAL_ONLY:
            facts[p.name] = "keyword"
        if p.default is p.empty:
            facts[f"{p.name} required"] = True
        else:
            facts[f"{p.name} default"] = repr(p.default)
    return facts


def members(cls):
    """Return the description of each public member of a class."""
    names = set(dir(cls)) - set(dir(Exception))
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    elif inspect.isfunction(cls.__init__):
        signature = inspect.signature(cls).parameters.values()
        instance = cls(*(None for p in signature if p.default is p.empty))
        names |= set(vars(instance))
        yield "__init__", parameters(cls)
    for name in names:
        if not name.startswith("_"):
            member = getattr(cls, name, None)
            method = inspect.isfunction(member)
            yield name, parameters(member) if method else {"is": "attribute"}


def describe():
    """Return the facts about each public name."""
    names = {}
    for name in wtpm.__all__:
        value = getattr(wtpm, name)
        if inspect.isclass(value):
            names[name] = {base.__name__: "base" for base in value.__mro__[1:]}
            names.update((f"{name}.{m}", facts) for m, facts in members(value))
        elif inspect.ismodule(value):
            for own in value.__all__:
                names[f"{name}.{own}"] = parameters(getattr(value, own))
        else:
            names[name] = parameters(value)
    return names


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1, sort_keys=True))
