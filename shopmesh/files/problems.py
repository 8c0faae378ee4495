"""What is wrong with a file: the place, the value, the cause and the mend."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from messages.errors import InputError
from shopmesh.files import limits

_CHARACTERS_SHOWN = 60
_NAMES_SHOWN = 12


@dataclass(frozen=True, slots=True)
class FileProblem:
    """`cause` ends with the mend. `job` is the id of the job that the problem spoils, if known."""

    place: str
    cause: str
    column: str | None = None
    value: str | None = None
    job: str | None = None

    def __str__(self) -> str:
        where = [self.place] if self.place else []
        if self.column is not None:
            where.append(f"column {quoted(self.column)}")
        if self.value:
            where.append(f"value {quoted(self.value)}")
        return f"{', '.join(where)}: {self.cause}" if where else self.cause

    def with_job(self) -> str:
        return f"job {quoted(self.job)}, {self}" if self.job else str(self)


class FileError(InputError):
    """A file that cannot be used, with every problem that was found in it."""

    def __init__(self, name: str, problems: Sequence[FileProblem], advice: str = "") -> None:
        self.problems = list(problems)
        # If the table was found: its headers, and the one that each field was taken from.
        self.headers: list[str] = []
        self.columns: dict[str, str] = {}
        if len(problems) == 1:
            lines = [f"{name}: {problems[0]}"]
        else:
            lines = [f"{name} has {len(problems):,} problems:"]
            lines += [f"  {problem}" for problem in problems[: limits.PROBLEMS_SHOWN]]
            if len(problems) > limits.PROBLEMS_SHOWN:
                lines.append(f"  and {len(problems) - limits.PROBLEMS_SHOWN:,} more")
        super().__init__("\n".join([*lines, advice] if advice else lines))


class UnreadableError(Exception):
    """Stops a whole file. The way in, which knows the file's name, makes it a `FileError`."""

    def __init__(self, problem: FileProblem | str) -> None:
        self.problem = FileProblem("", problem) if isinstance(problem, str) else problem


def quoted(value: object) -> str:
    """Users' text, cut short, with its control characters spelt out."""
    text = str(value)
    return repr(text if len(text) <= _CHARACTERS_SHOWN else f"{text[:_CHARACTERS_SHOWN]}...")


def shell_word(text: str) -> str:
    """Users' text as one argument that can be pasted into a shell."""
    plain = "".join(character if character.isprintable() else " " for character in text[:200])
    return "'" + plain.replace("'", "'\\''") + "'"


def column_flag(field: str, header: str) -> str:
    return f"--column {shell_word(f'{field}={header}')}"


def listed(names: Iterable[object], most: int = _NAMES_SHOWN) -> str:
    every = list(names)
    shown = ", ".join(quoted(name) for name in every[:most])
    return shown if len(every) <= most else f"{shown} and {len(every) - most} more"


def nearest(name: str, known: Iterable[str], *, cutoff: float = 0.75) -> str | None:
    """The known name that `name` is most likely a misspelling of."""
    spellings = {candidate.casefold(): candidate for candidate in sorted(known)}
    close = difflib.get_close_matches(name[:200].casefold(), spellings, n=1, cutoff=cutoff)
    return spellings[close[0]] if close else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """The mend for a name that is not one of those known."""
    choices = list(known)
    close = nearest(name, choices, cutoff=0.65)
    return f"did you mean {quoted(close)}?" if close else f"use one of {listed(choices)}"
