"""Runs the manual's `sh` and `python` blocks, in a reader's order, on one real `up`."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from shopmesh.server.launching import launch_up
from tests.cli import environment
from workers.runtime.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", ROOT / "examples/README.md", *ROOT.glob("docs/**/*.md")])
FIRST_READ = ("docs/tutorial.md", "docs/connecting.md", "docs/sync.md")
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.M | re.S)

# Later blocks see the variables of earlier ones, as at a terminal.
READER = """
import json, os, subprocess, sys
names = {"__name__": "__main__"}
for language, code in json.load(sys.stdin):
    if language == "python":
        exec(code, names)
    else:
        subprocess.run(["bash", "-eao", "pipefail", "-c", code + "env -0 > .env"], check=True)
        with open(".env") as file:
            os.environ.update(line.split("=", 1) for line in file.read().split("\\0") if line)
"""


def name(page):
    return str(page.relative_to(ROOT))


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    with launch_up(tmp_path_factory.mktemp("up")) as up:
        yield up


def reading_order():
    pages = [*(ROOT / first for first in FIRST_READ), *PAGES]
    return [page for page in dict.fromkeys(pages) if BLOCK.search(page.read_text())]


@pytest.mark.parametrize("page", reading_order(), ids=name)
def test_the_examples_run(page, up, tmp_path):
    console = re.search(r"http://[\d.:]+", up.lines[0])[0]
    blocks = BLOCK.findall(page.read_text().replace("http://127.0.0.1:8700", console))
    for tool in ("redis-cli", "curl"):
        if any(tool in code for _, code in blocks) and not shutil.which(tool):
            assert not os.environ.get("REQUIRE_REDIS")
            pytest.skip(f"this page needs {tool} on the PATH")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [sys.executable, "-c", READER],
        input=json.dumps(blocks),
        env=environment(SHOPMESH_DATA=up.db.settings.data, PATH=path, NO_PROXY="127.0.0.1"),
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    assert up.db.redis.xrange(up.db.keys.rejected) == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{name(page)}: {link}")
    assert broken == []


def test_every_setting_and_command_is_in_the_reference():
    settings = (ROOT / "docs/reference/settings.md").read_text()
    assert [s for s in Settings.model_fields if f"`SHOPMESH_{s.upper()}`" not in settings] == []
    folder, reference = ROOT / "shopmesh/cli/commands", ROOT / "docs/reference/commands.md"
    commands = (
        " ".join(p.relative_to(folder).with_suffix("").parts) for p in folder.rglob("[a-z]*.py")
    )
    assert [c for c in commands if f"| `{c}" not in reference.read_text()] == []
