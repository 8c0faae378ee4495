"""An accent may be stored with its letter or after it, and nobody can see which."""

import unicodedata
from typing import Any


class Accents:
    """Gives names that differ only so the form in which the first of them came."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def first_form(self, name: str) -> str:
        return self._first.setdefault(unicodedata.normalize("NFC", name), name)

    def unify_keys(self, owner: dict[str, Any], name: str) -> None:
        """For the table under `name`, unless two of its own keys would then be one."""
        if isinstance(table := owner.get(name), dict):
            unified = {self.first_form(key): value for key, value in table.items()}
            owner[name] = unified if len(unified) == len(table) else table
