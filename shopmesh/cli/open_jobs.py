"""Takes a file's open jobs, for the commands that look ahead."""

from pathlib import Path
from typing import TYPE_CHECKING

from shopmesh.cli.output import note

if TYPE_CHECKING:
    from messages.job import Job
    from shopmesh.files.records import JobFile


def open_jobs(path: Path, file: "JobFile") -> list["Job"]:
    """Notes how many finished and cancelled jobs that leaves out."""
    from shopmesh.reports.reading import left_out

    if text := left_out(file):
        note(f"note: {path.name}: {text}")
    return file.open_jobs()
