"""The form in which a person says how to read an uploaded file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from pydantic import BaseModel, Field

from messages.errors import InputError
from shopmesh.files.meanings import MEANINGS, columns_as_chosen
from shopmesh.files.options import DateOrder, DecimalMark, ReadOptions
from shopmesh.operations import uploads
from workers.runtime.database import Database

_KEEP, _STEP = "keep", "is_step"
CHOICES = {
    "": "Not used",
    _KEEP: "Keep with the job",
    _STEP: "A step: a tick or a quantity",
    **MEANINGS,
}


class Conventions(BaseModel):
    """How a file writes its values. An empty one is worked out from the file."""

    timezone: str = ""
    dates: DateOrder | Literal[""] = ""
    decimal: DecimalMark | Literal[""] = ""
    encoding: str = ""
    sheet: str = ""
    skip_bad: bool = False

    def applied_to(self, options: ReadOptions) -> ReadOptions:
        return replace(
            options,
            timezone=self.timezone.strip() or None,
            dates=self.dates or None,
            decimal=self.decimal or None,
            encoding=self.encoding.strip() or None,
            sheet=self.sheet or None,
            skip_bad=self.skip_bad,
        )


class UploadAddress(Conventions):
    """Names an upload. A program may say with it how to read the file, as in release 0.1."""

    id: str = Field("", pattern=r"^[0-9a-f]*$")
    columns: str = Field("", description="A FIELD=HEADER on each line.")
    as_of: Literal["now", "last_arrival"] = "now"

    def find(self, db: Database) -> uploads.Upload:
        upload = uploads.find_upload(db, self.id)
        if not self.model_dump(exclude={"id", "as_of"}, exclude_defaults=True):
            return upload
        pairs = [line.partition("=") for line in self.columns.splitlines() if line.strip()]
        if lacking := [field for field, equals, _ in pairs if not equals]:
            raise InputError(f"columns: {lacking[0]!r} has no '='; write it like due=Ship by")
        columns = {field.strip(): header.strip() for field, _, header in pairs}
        options = replace(self.applied_to(upload.options), columns=columns)
        return uploads.change_options(db, upload, options)


class ReadingForm(Conventions):
    id: str = Field(pattern=r"^[0-9a-f]+$")
    action: Literal["read", "save", "forget"] = "read"
    finished: str = Field("", description="Statuses, with commas between.")
    meaning: list[str] = Field([], description="For each column that the page showed.")

    def carry_out(self, db: Database, shown: Mapping[str, str]) -> None:
        """Reads the upload as chosen from now on, and saves or forgets that if asked."""
        upload = uploads.find_upload(db, self.id)
        if self.action == "forget":
            uploads.forget_options(db, upload)
            return
        upload = uploads.change_options(db, upload, self.options(upload.options, shown))
        if self.action == "save":
            uploads.save_options(db, upload)

    def options(self, before: ReadOptions, shown: Mapping[str, str]) -> ReadOptions:
        """`shown` is each header's meaning on the page. Those left alone are still worked out."""
        finished = tuple(word.strip() for word in self.finished.split(",") if word.strip())
        options = replace(self.applied_to(before), finished=finished)
        if (options.sheet, options.encoding) != (before.sheet, before.encoding):
            return replace(options, columns={}, attributes=(), step_columns=())  # other headers
        if len(self.meaning) != len(shown) or not set(self.meaning) <= CHOICES.keys():
            raise InputError("the page is out of date; go back, and load it again")
        chosen = dict(zip(shown, self.meaning, strict=True))
        changed = {header: m for header, m in chosen.items() if m != shown[header]}
        fields = {header: m for header, m in changed.items() if m in MEANINGS}
        for meaning, count in Counter(fields.values()).items():
            if count > 1:
                raise InputError(f"{count} columns are set to “{CHOICES[meaning]}”; choose one")
        lost = {shown[header]: header for header in changed if shown[header] in MEANINGS}
        kept = {f: header for f, header in before.columns.items() if header not in changed}
        return replace(
            options,
            columns=kept | columns_as_chosen(fields, lost),
            attributes=[header for header, m in chosen.items() if m == _KEEP],
            step_columns=[header for header, m in chosen.items() if m == _STEP],
        )


def meanings(
    headers: Sequence[str], columns: Mapping[str, str], options: ReadOptions
) -> dict[str, str]:
    """What each header is taken for, as one of `CHOICES`."""
    taken = dict.fromkeys(options.attributes, _KEEP) | dict.fromkeys(options.step_columns, _STEP)
    # After a refusal, the reader may not have come as far as the columns that were named.
    for named in (columns, options.columns):
        taken |= {
            header: field for field, header in reversed([*named.items()]) if field in MEANINGS
        }
    return {header: taken.get(header, "") for header in headers if header}
