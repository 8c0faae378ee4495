"""Reads and writes shop profiles: TOML, JSON, or a table."""

from collections import Counter
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

from messages import ShopProfile
from shopmesh.files import limits
from shopmesh.files.formats import source
from shopmesh.files.options import ReadOptions
from shopmesh.files.problems import FileError, FileProblem, UnreadableError, listed, quoted
from shopmesh.files.profile_parts.columns import VOCABULARY, as_table
from shopmesh.files.profile_parts.documents import as_json, as_toml, check_documents
from shopmesh.files.profile_parts.from_table import read_shop_rows
from shopmesh.files.profile_parts.opening import open_description
from shopmesh.files.tables.table import Table
from shopmesh.files.writing import check_writable, save, write_table

Tell = Callable[[str], None]

_TABLE_ENDINGS = (".csv", ".tsv", ".xlsx")


def read_profiles(
    path: Path | str, options: ReadOptions | None = None, *, tell: Tell | None = None
) -> list[ShopProfile]:
    """The shops in a file. `tell` hears what was assumed. Raises `FileError`, an `InputError`."""
    data = source.load(Path(path), limits.PROFILE_BYTES)
    return parse_profiles(data, str(path), options, tell=tell)


def read_profile(
    path: Path | str, options: ReadOptions | None = None, *, tell: Tell | None = None
) -> ShopProfile:
    return only_profile(path, read_profiles(path, options, tell=tell))


def only_profile(path: Path | str, profiles: list[ShopProfile]) -> ShopProfile:
    if len(profiles) > 1:
        cause = f"holds the shops {listed(p.id for p in profiles)}; give a file with one of them"
        raise FileError(str(path), [FileProblem("", cause)])
    return profiles[0]


def parse_profiles(
    data: bytes, name: str, options: ReadOptions | None = None, *, tell: Tell | None = None
) -> list[ShopProfile]:
    """As `read_profiles`, from a file's content. Nothing is opened."""
    notes: list[str] = []
    try:
        profiles, problems = _parse(data, name, options or ReadOptions(), notes)
    except UnreadableError as error:
        profiles, problems = [], [error.problem]
    problems += [
        FileProblem("", f"{count} shops have the id {quoted(shop)}; give each its own")
        for shop, count in Counter(profile.id for profile in profiles).items()
        if count > 1
    ]
    if problems:
        raise FileError(name, problems)
    if tell:
        for text in dict.fromkeys(notes):
            tell(text)
    return profiles


def write_profile(path: Path | str, profile: ShopProfile, comment: str = "") -> None:
    """The name's ending chooses .json, .csv, .tsv or .xlsx; any other gives TOML.

    `comment` heads a TOML file. The other forms have no place for it.
    """
    check_writable(path)
    form = source.ending(str(path))
    if form in _TABLE_ENDINGS:
        write_table(path, *as_table(profile))
    else:
        save(path, (as_json(profile) if form == ".json" else as_toml(profile, comment)).encode())


def sample_toml() -> str:
    """A profile to start from, with a comment on each key."""
    return files("shopmesh.files.profile_parts").joinpath("template.toml").read_text("utf-8")


def sample_profile() -> ShopProfile:
    return parse_profiles(sample_toml().encode(), "template.toml")[0]


def _parse(
    data: bytes, name: str, options: ReadOptions, notes: list[str]
) -> tuple[list[ShopProfile], list[FileProblem]]:
    table = open_description(data, name, "shops", VOCABULARY, options, notes)
    if not isinstance(table, Table):
        return check_documents(table, notes)
    stem = Path(name).name.removesuffix(".gz").rsplit(".", 1)[0]
    return read_shop_rows(table, options, stem), table.sorted_problems()
