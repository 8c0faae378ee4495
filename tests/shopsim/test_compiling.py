import os
import subprocess
import sys

PART = """
from shopsim.compiling import inlined

@inlined
def answer():
    return {}
"""
MAIN = """
from part import answer
from shopsim.compiling import kernel

@kernel
def ask():
    return answer()

print("imported", flush=True)
input()
print(ask(), "cached" if ask.stats.cache_hits else "compiled")
"""


def run_together(folder, count):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-B", folder / "main.py"]
    processes = [subprocess.Popen(command, env=environment, **pipes) for _ in range(count)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        print(file=process.stdin, flush=True)
    return sorted(process.communicate()[0].strip() for process in processes)


def test_a_kernel_is_compiled_once_and_again_when_a_part_in_another_file_changes(tmp_path):
    (tmp_path / "main.py").write_text(MAIN)
    (tmp_path / "part.py").write_text(PART.format(1))
    assert run_together(tmp_path, 2) == ["1 cached", "1 compiled"]
    (tmp_path / "part.py").write_text(PART.format(2))
    assert run_together(tmp_path, 1) == ["2 compiled"]


def run_alone(folder, before="", **settings):
    (folder / "main.py").write_text(before + MAIN)
    (folder / "part.py").write_text(PART.format(1))
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")} | settings
    command = [sys.executable, "-B", folder / "main.py"]
    return subprocess.run(
        command, input="\n", env=environment, capture_output=True, text=True, check=True
    )


def test_long_compiling_shows_progress_and_loading_does_not(tmp_path):
    slow_clock = "import itertools, time; time.monotonic = itertools.count(step=3).__next__\n"
    assert "Compiling, the first time only" in run_alone(tmp_path, slow_clock).stderr
    assert run_alone(tmp_path, slow_clock).stderr == ""


def test_with_nowhere_to_cache_it_says_so_and_works(tmp_path):
    (tmp_path / "__pycache__").write_text("a file, where the folder would be")
    done = run_alone(tmp_path, XDG_CACHE_HOME=os.devnull, HOME=os.devnull)
    assert done.stdout.endswith("1 compiled\n")
    assert "NUMBA_CACHE_DIR" in done.stderr
