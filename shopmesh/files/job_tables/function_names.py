"""Matches the function names in a file to those of the shops."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from messages import Job
from shopmesh.files import limits
from shopmesh.files.problems import listed, nearest, quoted

_DASH = re.compile(r"\s[-\u2013]\s|\s?[-\u2013]\s|\s[-\u2013]")
_NUMBERED_MACHINE = re.compile(r"(machine|workstation|station|press|line) ?#?\d+\w?", re.IGNORECASE)


def spelling_key(name: str) -> str:
    """The same for names that differ only by case or spacing."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


class FunctionNames:
    def __init__(self, known: Iterable[str]) -> None:
        self.known = set(known)
        self._spellings: dict[str, list[str]] = defaultdict(list)
        for name in sorted(self.known):
            self._spellings[spelling_key(name)].append(name)
        self._matched: dict[str, str] = {}
        self._first_seen: dict[str, str] = {}

    def match(self, name: str) -> str:
        """The shops' spelling of a name; the name itself if they have none, or several."""
        if name not in self._matched:
            spellings = self._spellings.get(spelling_key(name), [])
            # An accent may be stored with its letter or after it, and nobody can see which.
            twin = self._first_seen.setdefault(unicodedata.normalize("NFC", name), name)
            own = name if name in self.known else twin
            self._matched[name] = spellings[0] if len(spellings) == 1 else own
        return self._matched[name]

    def without_machine(self, activity: str, machine: str | None) -> str:
        """`Turning` for `Turning - Machine 4`, unless a shop knows the whole as a function."""
        dashes = list(_DASH.finditer(activity))
        if not dashes or spelling_key(activity) in self._spellings:
            return activity
        head, tail = activity[: dashes[-1].start()].strip(), activity[dashes[-1].end() :].strip()
        is_machine = _NUMBERED_MACHINE.fullmatch(tail) or (
            machine and spelling_key(tail) == spelling_key(machine)
        )
        return head if head and is_machine else activity

    def notes(self, jobs: Iterable[Job] | None = None) -> list[str]:
        """Given `jobs`, a function that only their vendors do is not missed."""
        notes = [
            f"The function {quoted(name)} was read as {quoted(match)}."
            for name, match in self._matched.items()
            if unicodedata.normalize("NFC", name) != unicodedata.normalize("NFC", match)
        ][: limits.PROBLEMS_SHOWN]
        unknown = [name for name in dict.fromkeys(self._matched.values()) if name not in self.known]
        if not self.known:
            return self.lookalikes(unknown)
        if unknown and jobs is not None:
            at_machines = {s.function for job in jobs for s in job.steps if s.needs_machine}
            unknown = [name for name in unknown if name in at_machines]
        for name in unknown[: limits.PROBLEMS_SHOWN]:
            close = nearest(name, self.known)
            hint = f"; did you mean {quoted(close)}?" if close else "."
            notes.append(f"No machine does the function {quoted(name)}{hint}")
        if len(unknown) > limits.PROBLEMS_SHOWN:
            notes.append(f"No machine does {listed(unknown[limits.PROBLEMS_SHOWN :])} either.")
        return notes

    @staticmethod
    def lookalikes(names: Iterable[str]) -> list[str]:
        groups: dict[str, list[str]] = defaultdict(list)
        for name in names:
            groups[spelling_key(name)].append(name)
        return [
            f"The functions {listed(group)} differ only by case or spacing, and were kept apart."
            for group in groups.values()
            if len(group) > 1
        ][: limits.PROBLEMS_SHOWN]
