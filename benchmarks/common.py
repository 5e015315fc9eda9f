"""What the benchmarks share: where the real cases are, running the product, writing tables."""

import itertools
import os
import re
import resource
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("CAMWEAVE_SHARED", ROOT.parent / "shared"))
DATA, MODELS = SHARED / "data", SHARED / "models"
TABLES = {"nlpr": DATA / "nlpr"}
"""The cases that are tables of passages. Market-1501 may not be passed on, so it is kept apart."""
if "CAMWEAVE_MARKET" in os.environ:
    TABLES["market"] = Path(os.environ["CAMWEAVE_MARKET"])
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def camweave(*arguments) -> float:
    """Run a command to its end, and give the CPU seconds that it took."""
    before = _children_seconds()
    command = [sys.executable, "-m", "camweave", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
    return _children_seconds() - before


def write_table(name, header, rows, publish=True) -> None:
    """Print a table row by row, then put it between the manual's markers of this name.

    A run on only some of the rows passes `publish=False`. A table with no rows fails.
    """
    slot = re.compile(rf"(<!-- table: {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    pages = [page for page in PAGES if slot.search(page.read_text())]
    if not pages:
        sys.exit(f"no page has the markers <!-- table: {name} --> and <!-- end -->")
    print(f"\n{name}\n")
    lines = []
    for row in itertools.chain([header, ["---"] * len(header)], rows):
        lines.append("| " + " | ".join(map(str, row)) + " |\n")
        print(lines[-1], end="", flush=True)
    if len(lines) == 2:
        sys.exit(f"{name} gave no rows")
    for page in pages if publish else ():
        page.write_text(slot.sub(lambda m: m[1] + "".join(lines) + m[2], page.read_text()))


def resident_megabytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() // 2**20


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
