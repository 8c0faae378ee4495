import importlib
import re
from pathlib import Path

REFERENCE = Path(__file__).parents[2] / "docs/reference/python.md"


def test_every_name_that_the_reference_promises_exists():
    rows = re.findall(r"^\| `([a-z_.]+)` \| (.*) \|$", REFERENCE.read_text(), re.M)
    assert len(rows) >= 8
    for module, names in rows:
        for name in re.findall(r"`(\w+)`", names):
            assert callable(getattr(importlib.import_module(module), name))
