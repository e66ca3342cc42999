"""Whole commands beside the same at an earlier commit: wall time and peak memory.

    python benchmarks/commands.py [ROW ...] [--small] [--warmed] [--against COMMIT]

A cold command starts with an empty cache. A warm one uses your own cache, after a short run that fills it.
"""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "9e27684"
WARM_REPEATS = 3
CACHES = ("JAX_COMPILATION_CACHE_DIR", "NUMBA_CACHE_DIR")
PLAIN = ("--assumptions", "0")
"""Leaves out the error budget and the screening, which a repeated run reads from its cache."""
OWN_PROGRAMS = ("--fault", "ectopic_beats", "--fault", "irregular_rhythm")
"""Stress points that compile a program of their own, and that 9e27684 lacks."""


class Row(NamedTuple):
    """A command, its target ratio, and the flags that make it `small` and that make it a `warm_up`."""

    command: str
    target: float
    small: str
    warm_up: str


ROWS = {
    "hundred": Row("run eskin --subjects 100", 3, "", "--subjects 2"),
    "stress": Row("stress eskin", 3, "--subjects 5", "--subjects 2 --fault bubble"),
    "daily": Row("run eskin-daily", 2, "--subjects 5", "--subjects 2"),
    "field": Row(
        "run smartwatch-field", 2, "--subjects 6 --set protocol.days=3", "--subjects 4 --set protocol.days=1"
    ),
}


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float

    def __str__(self):
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s of CPU, {self.gigabytes:.2f} GB)"


def measure(*arguments, source=ROOT, cache=None):
    """The cost of one `twin` command of the code in `source`, run in an empty folder."""
    command = [sys.executable, "-c", "from experiments.cli import main; main()", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(source)} | (dict.fromkeys(CACHES, cache) if cache else {})
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            log.seek(0)
            raise SystemExit(log.read().decode())
    return Cost(
        seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    )


def unpack(commit, folder):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        raise SystemExit(
            f"Comparing with {commit} needs the project's history: {archive.stderr.decode().strip()}"
        )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=False)


def compare(name, now, before, target):
    ratio = before.seconds / now.seconds
    print(f"twin {name}: {now}, against {before}: {ratio:.2f} times as fast (target {target:g})", flush=True)


def start():
    calibration = ROOT / "examples/glucose_calibration.csv"
    for arguments in (("--help",), ("list",), ("fit", "enzymatic", calibration, "--out", "out")):
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (measure(*arguments, cache=cache) for _ in range(2))
        print(f"twin {' '.join(arguments[:2])}: {cold} cold, {warm} warm", flush=True)


def eskin(earlier):
    """With all that the command does by default, so the cold run includes the budget and the screening."""
    with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
        sides = ((ROOT, ours), (earlier, theirs))
        cold, *warm = (
            [measure("run", "eskin", "--out", "out", source=source, cache=cache) for source, cache in sides]
            for _ in range(1 + WARM_REPEATS)
        )
    compare("run eskin, cold", *cold, 1.5)
    compare("run eskin, warm", *map(min, zip(*warm, strict=True)), 2.5)


def warm(row, earlier, options):
    command, costs = [*row.command.split(), *(row.small.split() if options.small else ())], []
    for source in (ROOT, earlier):
        flags = ["--out", "out", *(PLAIN if source == ROOT and command[0] == "run" else ())]
        if not options.warmed:
            newer = OWN_PROGRAMS if source == ROOT and command[0] == "stress" else ()
            measure(*command, *flags, *row.warm_up.split(), *newer, source=source)
        if not options.warm_only:
            costs.append(measure(*command, *flags, source=source))
    if costs:
        compare(" ".join(command), *costs, row.target)


def main():
    names = ["start", "eskin", *ROWS]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(names)}; all by default")
    parser.add_argument("--small", action="store_true", help="fewer subjects and days in the last three rows")
    parser.add_argument("--warm-only", action="store_true", help="only fill the cache for the last four rows")
    parser.add_argument("--warmed", action="store_true", help="the cache is filled already")
    parser.add_argument("--against", default=RELEASE, metavar="COMMIT")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(names):
        parser.error(f"there is no row {min(unknown)}")
    with tempfile.TemporaryDirectory() as earlier:
        unpack(options.against, earlier)
        for name in options.rows or names:
            if name in ROWS:
                warm(ROWS[name], earlier, options)
            elif not options.warm_only:
                start() if name == "start" else eskin(earlier)


if __name__ == "__main__":
    main()
