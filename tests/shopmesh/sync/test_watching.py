"""Following a file or a folder, on a clock that the test turns."""

import os

import pytest

from messages.errors import InputError, UnavailableError
from shopmesh.sync.remote import AccessError
from shopmesh.sync.watching import StillWrittenError, Watcher, latest_export


class Watched:
    def __init__(self, place, **options):
        self.applied, self.said, self.faults, self.seconds = [], [], [], 0
        self._watcher = Watcher(place, self._apply, self.said.append, 5, **options)

    def _apply(self, found):
        if self.faults:
            raise self.faults.pop(0)
        self.applied.append(found.path.read_text())

    def wait(self, seconds):
        for _ in range(seconds):
            self.seconds += 1
            self._watcher.look(self.seconds)


def test_a_file_is_applied_once_when_it_has_stopped_growing(tmp_path):
    watched = Watched(path := tmp_path / "open.csv")
    watched.wait(9)
    assert watched.said == [f"waiting: {path}: No such file or directory"]
    for text in ("a", "ab", "abc"):
        path.write_text(text)
        watched.wait(4)
    assert watched.applied == []
    watched.wait(60)
    assert watched.applied == ["abc"]


def test_it_waits_for_a_second_table_too(tmp_path):
    (tmp_path / "open.csv").write_text("jobs")
    watched = Watched(tmp_path, companions=[steps := tmp_path / "steps.csv"])
    for text in ("a", "ab", "abc"):
        steps.write_text(text)
        watched.wait(4)
    assert watched.applied == []
    watched.wait(4)
    assert watched.applied == ["jobs"]


def test_a_folders_export_is_its_newest_table(tmp_path):
    with pytest.raises(InputError, match="holds no export"):
        latest_export(tmp_path)
    names = ["z.csv", "a.CSV.gz", "b.csv.part", ".c.csv", "~$d.xlsx", "export.log"]
    for age, name in enumerate(names):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (age, age))
    (tmp_path / "old.csv").mkdir()
    assert latest_export(tmp_path).path.name == "a.CSV.gz"


@pytest.mark.parametrize("fault", [InputError("row 3 is bad"), KeyError("a bug")])
def test_a_bad_file_is_told_once_and_the_next_is_applied(tmp_path, fault):
    watched = Watched(tmp_path)
    watched.faults.append(fault)
    (tmp_path / "1.csv").write_text("bad")
    watched.wait(200)
    assert (len(watched.said), watched.applied) == (1, [])
    (tmp_path / "2.csv").write_text("good")
    watched.wait(7)
    assert watched.applied == ["good"]


@pytest.mark.parametrize("kind", [UnavailableError, AccessError, StillWrittenError])
def test_an_export_that_could_not_be_sent_is_tried_until_it_is(tmp_path, kind):
    watched = Watched(tmp_path)
    watched.faults += [kind("not now")] * 8
    (tmp_path / "1.csv").write_text("good")
    watched.wait(400)
    assert watched.applied == ["good"]
    assert len(watched.said) == (kind is not StillWrittenError)
