"""What differs between two profiles of one shop, in a line for each thing."""

import json
from collections.abc import Iterator
from typing import Any

from messages.shop import ShopProfile

# Their entries are known by their ids, wherever they stand in the list.
_NOUNS = {"machines": "machine", "operators": "operator"}


def differences(before: ShopProfile, after: ShopProfile) -> list[str]:
    """Each line starts with the place in the profile, as in `machine Saw1: cell: a -> b`."""
    lines = list(_differences([], _as_tree(before), _as_tree(after)))
    return lines or (["the order of its entries"] if before != after else [])


def _as_tree(part: Any) -> Any:
    """Plain values, with every field present: a dump leaves out those that have their default."""
    if isinstance(part, dict):
        return {name: _as_tree(value) for name, value in part.items()}
    if isinstance(part, tuple):
        return [_as_tree(value) for value in part]
    if not hasattr(part, "model_fields_set"):
        return part
    tree = {name: _as_tree(value) for name, value in part}
    for field, noun in _NOUNS.items():
        tree |= {f"{noun} {entry['id']}": entry for entry in tree.pop(field, ())}
    return tree


def _differences(place: list[str], before: Any, after: Any) -> Iterator[str]:
    where = ": ".join(place)
    if before == after:
        return
    if isinstance(before, dict) and isinstance(after, dict):
        for name in before | after:
            if name in before and name in after:
                yield from _differences([*place, name], before[name], after[name])
            else:
                yield ": ".join([*place, name, "added" if name in after else "removed"])
    elif isinstance(before, list) and isinstance(after, list):
        yield from (f"{where}: removed {_text(v)}" for v in before if v not in after)
        yield from (f"{where}: added {_text(v)}" for v in after if v not in before)
    else:
        yield f"{where}: {_text(before)} -> {_text(after)}"


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_text(part)}" for name, part in value.items())
    if isinstance(value, list):
        return " ".join(map(_text, value))
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, bool):
        return json.dumps(value)
    return "none" if value is None else str(value)
