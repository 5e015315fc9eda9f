"""The simulator's speed, zone counts against the truth, and the report on a day's results."""

import csv
import os
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

from camweave.io.inputs.sites import load_site
from common import camweave, write_table

DAY, SCENE_SECONDS, FPS = 86_400, 64, 8
SEEDS = 0, 1
MOVES = 200
COUNTS = {
    "entry": "entries",
    "seconds": "dwell in all (s)",
    "to_left": "crossings to the left",
    "to_right": "crossings to the right",
}
SLIDE = """
    const slider = document.getElementById("time"), moves = arguments[0];
    for (let move = 0; move < moves; move++) {
      slider.value = slider.max * move / moves;
      slider.dispatchEvent(new Event("input"));
      document.getElementById("walkers").getBBox();
    }
"""


def read(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def true_counts(case):
    """Straight from the true positions, with no margin. Zones are upright; lines run south."""
    settings, counts, before = load_site(case / "site.yaml").settings, Counter(), {}
    for row in read(case / "truth/floor.csv"):
        now = float(row["x"]), float(row["y"])
        then, before[row["id"]] = before.get(row["id"], now), now
        for name, ((west, south), _, (east, north), _) in settings.zones.items():
            was, is_in = (west < x < east and south < y < north for x, y in (then, now))
            counts[name, "entry"] += is_in and not was
            counts[name, "seconds"] += is_in / FPS
        for name, ((x, north), (_, south)) in settings.lines.items():
            if south < now[1] < north:
                counts[name, "to_left"] += then[0] < x <= now[0]
                counts[name, "to_right"] += now[0] < x <= then[0]
    return counts


def found_counts(run):
    counts = Counter((row["line"], row["direction"]) for row in read(run / "lines.csv"))
    for row in read(run / "zones.csv"):
        counts[row["zone"], row["event"]] += 1
        counts[row["zone"], "seconds"] += float(row["dwell"] or 0)
    return counts


def repeat_for_a_day(run, day):
    """The run again and again, each time with new passages and new people."""
    day.mkdir()
    shifted = {"time", "enter", "leave", "track", "passage", "person"}
    for name in ("floor.csv", "passages.csv"):
        rows = read(run / name)
        with (day / name).open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(rows[0])
            for again in range(DAY // SCENE_SECONDS):
                writer.writerows(
                    [
                        _shift(key, cell, again) if key in shifted else cell
                        for key, cell in r.items()
                    ]
                    for r in rows
                )


def _shift(key, cell, again):
    if key in ("time", "enter", "leave"):
        return float(cell) + again * SCENE_SECONDS
    return int(cell) + again * 1000


def in_browser(page):
    """The page's CPU seconds to load, and its milliseconds for a move of the slider."""
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or shutil.which("google-chrome")
    for argument in ("--headless=new", "--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND"):
        options.add_argument(argument)
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as chrome:

        def seconds():
            metrics = chrome.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]
            return next(each["value"] for each in metrics if each["name"] == "TaskDuration")

        chrome.execute_cdp_cmd("Performance.enable", {"timeDomain": "threadTicks"})
        chrome.get(page.as_uri())
        loaded = seconds()
        chrome.execute_script(SLIDE, MOVES)
        return f"{loaded:.2f}", f"{1000 * (seconds() - loaded) / MOVES:.1f}"


def report_row(label, case, run):
    """Run in a process of its own, so that the peak memory is the report's."""
    command = [sys.executable, "-m", "camweave", "report", str(case / "site.yaml"), str(run)]
    _, status, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ), 0)
    if status:
        sys.exit("camweave report failed")
    with (run / "floor.csv").open() as file:
        rows = sum(1 for _ in file) - 1
    page = run / "report.html"
    return [
        *(label, f"{rows:,}", f"{usage.ru_utime + usage.ru_stime:.1f}", usage.ru_maxrss // 1024),
        f"{page.stat().st_size / 1e6:.1f}",
        *(in_browser(page) if shutil.which("chromedriver") else ("no browser", "")),
    ]


def main():
    with tempfile.TemporaryDirectory() as folder:
        case, run, day = (Path(folder) / name for name in ("case", "run", "day"))
        true, found, rendering = Counter(), Counter(), []
        for seed in SEEDS:
            rendering.append(camweave("simulate", "--seed", seed, "--out", case))
            camweave("track", case / "site.yaml", "--bag", case / "bag", "--out", run)
            true.update(true_counts(case))
            found.update(found_counts(run))
        frames = 4 * SCENE_SECONDS * FPS
        speed = ["building", frames, f"{min(rendering):.1f}"]
        write_table("results.simulation", ["scene", "frames", "CPU s"], [speed])
        counts = [[n, COUNTS[c], round(true[n, c]), round(found[n, c])] for n, c in sorted(true)]
        write_table("results.zones", ["name", "count", "true", "found"], counts)
        repeat_for_a_day(run, day)
        header = "results", "floor rows", "CPU s", "peak MB", "page MB", "load s", "slider ms"
        reports = [report_row("64 s", case, run), report_row("24 h", case, day)]
        write_table("results.report", header, reports)


if __name__ == "__main__":
    main()
