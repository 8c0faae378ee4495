"""Values for a model, derived from its JSON Schema: each field present, null and absent."""

import math

ABSENT = object()

_TEXTS = ["1", 'Zoë "7" \\ 名']
_TEXTS_BY_FORMAT = {
    "date-time": ["2026-03-02T09:30:00Z", "2026-03-02T11:30:00.000001+01:00"],
    "date": ["2026-03-02"],
}
_TREE = {"inputs": ["bare"], "roots": [0], "input": [0], "left": [0], "right": [0]}

# What a validator demands beyond the schema, for a whole model or for one of its fields.
_CHECKED_BY_CODE = {
    "Card.id": ["v1"],
    "Version.id": ["v1"],
    "Options.cells": [[2, 5]],
    "Downtime.end": ["2027-01-01T00:00:00Z"],
    "Network": [{"recipe": {}, "functions": [], "weights": [[[0.1]]], "biases": [[0.3]]}],
    "Shift.start": ["08:00"],
    "SpecialDay.start": ["09:00"],
    "SpecialDay.end": ["13:00"],
    "Shift.end": ["16:00", "24:00"],
    "ShopProfile.timezone": ["Europe/Berlin"],
    "Trees": [{"baseline": 0.1, "threshold": [0.2], "value": [0.3]} | _TREE, {"baseline": 0}],
}


class Values:
    """Each list begins with the fullest value. Every later one differs from it in one place."""

    def __init__(self, schema):
        self._schema = schema

    def all(self):
        return self._of(self._schema)

    def by_field(self):
        """For a model whose fields are free of each other: each one's values, `ABSENT` too."""
        schema = self._schema
        is_free = "properties" in schema and schema["title"] not in _CHECKED_BY_CODE
        return self._fields(schema) if is_free else None

    def _of(self, schema):
        if "$ref" in schema:
            rule = {"else": schema["else"]} if "else" in schema else {}
            return self._of(self._schema["$defs"][schema["$ref"].rpartition("/")[2]] | rule)
        if "const" in schema or "enum" in schema:
            return schema.get("enum") or [schema["const"]]
        if choices := schema.get("anyOf") or schema.get("oneOf"):
            return [value for choice in choices for value in self._of(choice)]
        if "properties" in schema:
            return _CHECKED_BY_CODE.get(schema["title"]) or self._models(schema)
        return getattr(self, f"_{schema['type']}s")(schema)

    def _fields(self, schema):
        fields = {}
        for name, field in schema["properties"].items():
            values = _CHECKED_BY_CODE.get(f"{schema['title']}.{name}") or self._of(field)
            # A constant tells the members of a union apart.
            is_needed = name in schema.get("required", ()) or "const" in field
            # What is needed unless another field stands in for it is always given here.
            if name in schema.get("else", {}).get("required", ()):
                values, is_needed = [value for value in values if value not in (None, [])], True
            fields[name] = values if is_needed else [*values, ABSENT]
        return fields

    def _models(self, schema):
        fields = self._fields(schema)
        fullest = {name: values[0] for name, values in fields.items()}
        barest = {name: values[-1] for name, values in fields.items()}
        varied = [fullest | {name: v} for name, values in fields.items() for v in values[1:]]
        return [present(model) for model in (fullest, *varied, barest)]

    def _objects(self, schema):
        # The key suits a mapping by name and one by number alike.
        filled = [{"1": value} for value in self._of(schema["additionalProperties"])]
        return filled + [{}] * (not schema.get("minProperties"))

    def _arrays(self, schema):
        if "prefixItems" in schema:
            places = [self._of(item) for item in schema["prefixItems"]]
            first = [values[0] for values in places]
            varied = ((k, value) for k, values in enumerate(places) for value in values[1:])
            return [first, *([*first[:k], value, *first[k + 1 :]] for k, value in varied)]
        least = schema.get("minItems", 0)
        return [[value] * max(1, least) for value in self._of(schema["items"])] + [[]] * (not least)

    def _strings(self, schema):
        return _TEXTS_BY_FORMAT.get(schema.get("format"), _TEXTS)

    def _integers(self, schema):
        return _within(schema, [2, 1, 0])

    def _numbers(self, schema):
        return _within(schema, [4 / 3, 0.1 + 0.2, 1, 0])

    def _booleans(self, _):
        return [True, False]

    def _nulls(self, _):
        return [None]


def present(fields):
    return {name: value for name, value in fields.items() if value is not ABSENT}


def _within(schema, numbers):
    # Pydantic keeps its own names for a bound that follows a validator.
    least = schema.get("minimum", schema.get("ge", -math.inf))
    most = schema.get("maximum", schema.get("le", math.inf))
    above = schema.get("exclusiveMinimum", schema.get("gt", -math.inf))
    return [number for number in numbers if least <= number <= most and number > above]
