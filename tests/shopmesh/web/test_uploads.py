"""The console's upload: checking a reading, changing it, and saving it."""

import json
import re
from html import unescape

import pytest

from tests.ledger import profile
from workers.ledger.reads.shops import add_shops

BOOK = """\
Job,Status,Sequence,Work Centre,Order Qty,Zeit,Kunde <b>
A,Active,10,cut,10,5,Orwell
A,Active,20,bind,10,2.25,Orwell
B,Closed,10,cut,3,3,Pike
"""


class Page:
    def __init__(self, client, text, **more_files):
        self.client = client
        files = {"file": ("book.csv", text), **more_files}
        self._show(client.post("/decisions/upload", files=files))

    def _show(self, answer):
        assert answer.status_code == 303, answer.text
        self.id = answer.headers["location"].partition("id=")[2]
        self.html = self.client.get(answer.headers["location"]).text
        selects = re.findall(
            r'“([^”]*)”</span> <select name="meaning">(.*?)</select>', self.html, re.S
        )
        self.meanings = {unescape(h): re.search(r'"(\w*)" selected', own)[1] for h, own in selects}
        self.text = " ".join(unescape(re.sub(r"<[^>]*>", " ", self.html)).split())

    def send(self, changes, **fields):
        form = {"id": self.id, "meaning": list((self.meanings | changes).values())} | fields
        return self.client.post("/decisions/reading", data=form)

    def choose(self, changes, **fields):
        self._show(self.send(changes, **fields))


@pytest.fixture
def desk(web):
    add_shops(web.db, [profile("a")])
    return web.owner()


def test_a_meaning_is_changed_saved_for_the_next_file_and_forgotten(desk):
    page = Page(desk, BOOK)
    assert "Open orders 1 Left out: 1 finished job. Steps 2" in page.text
    assert (page.meanings["Zeit"], "Kunde <b>" in page.html) == ("", False)
    page.choose({"Zeit": "run_hours", "Kunde <b>": "keep"})
    assert "Hours of setup and running 7.25" in page.text
    assert Page(desk, BOOK).meanings["Zeit"] == ""

    page.choose({}, action="save")
    saved = json.loads(desk.get("/decisions/reading", params={"id": page.id}).text)
    assert saved == {"columns": {"run_hours": "Zeit"}, "attributes": ["Kunde <b>"]}
    later = Page(desk, BOOK.replace("2.25", "4"))
    assert "Hours of setup and running 9 " in later.text
    assert Page(desk, BOOK.replace("Kunde", "Client")).meanings["Zeit"] == ""

    later.choose({"Status": ""})
    assert "Open orders 2" in later.text
    later.choose({}, action="forget")
    assert Page(desk, BOOK).meanings["Zeit"] == ""


def test_a_refused_file_is_mended_from_the_lists_and_no_message_names_a_flag(desk):
    page = Page(desk, "Nr,Was,Wieviel,Due\nA,cut,4,03/04/2026\nB,bind,x,05/04/2026\n")
    for changes, fields in (
        ({"Nr": "id", "Was": "activity", "Wieviel": "ordered"}, {}),
        ({}, {"dates": "day-first"}),
        ({}, {"dates": "day-first", "skip_bad": "true"}),
    ):
        assert "cannot be routed yet" in page.text
        assert "--" not in page.text
        page.choose(changes, **fields)
    assert "Route 1 order" in page.text
    assert "--" not in page.text


def test_one_meaning_for_two_columns_is_refused(desk):
    refusal = Page(desk, BOOK).send({"Zeit": "run_hours", "Kunde <b>": "run_hours"})
    assert (refusal.status_code, "2 columns are set to" in refusal.text) == (422, True)


def test_the_steps_may_come_in_a_second_file(desk):
    steps = ("steps.csv", "Job,Sequence,Work Centre,Run Hrs\nA,10,cut,2\nA,20,bind,1.5\n")
    page = Page(desk, "Job,Order Qty,Due Date\nA,4,2026-03-20\n", steps=steps)
    assert "Steps 2 Hours of setup and running 3.50" in page.text


def test_a_program_may_name_columns_in_the_address_as_in_the_first_release(desk):
    page = Page(desk, BOOK)
    answer = desk.get("/decisions/upload", params={"id": page.id, "columns": "run_hours=Zeit"})
    assert "7.25" in answer.text
    assert desk.get("/decisions/upload", params={"id": page.id, "columns": "x"}).status_code == 422
