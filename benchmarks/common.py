"""What the benchmarks share: where the real cases are, running the product, printing tables."""

import itertools
import os
import resource
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("CAMWEAVE_SHARED", ROOT.parent / "shared"))
DATA, MODELS = SHARED / "data", SHARED / "models"


def camweave(*arguments) -> float:
    """Run a command to its end, and give the CPU seconds that it took."""
    before = _children_seconds()
    command = [sys.executable, "-m", "camweave", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
    return _children_seconds() - before


def print_table(title, header, rows) -> None:
    print(f"\n## {title}\n")
    for row in itertools.chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def resident_megabytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() // 2**20


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
