"""Runs the installed command as a user would."""

import json
import os
import re
import subprocess
import sys


def environment(**settings):
    """This process's environment, less any shopmesh settings of whoever runs the tests."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("SHOPMESH_")}
    return inherited | {k: str(v) for k, v in settings.items()}


def shopmesh(*words, expect=0, env=None, cwd=None):
    done = subprocess.run(
        [sys.executable, "-m", "shopmesh", *map(str, words)],
        capture_output=True,
        text=True,
        env=env or environment(),
        cwd=cwd,
        check=False,
    )
    # Which test first needs a kernel is a matter of chance.
    done.stderr = re.sub(r"(?m)^Compiling, the first time only.*\n", "", done.stderr)
    assert done.returncode == expect, done.stderr
    assert "Traceback" not in done.stderr
    return done


def shopmesh_json(*words, **options):
    return json.loads(shopmesh(*words, "--json", **options).stdout)
