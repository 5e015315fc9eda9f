"""Accuracy on the real cases with the default settings, beside the peers. Arguments pick cases."""

import json
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from camweave.tools.evaluate.scores import score
from common import DATA, MODELS, SHARED, camweave, print_table

NANODET = "--detector", "nanodet"  # what `auto` runs, and an error if it is not installed
INPUTS = {
    "NanoDet": NANODET,
    "NanoDet, OSNet": (*NANODET, "--embedder", MODELS / "osnet.onnx"),
    "foreground": ("--detector", "foreground"),
}

# Case, input, section of the scores, target.
ONE_CAMERA = [
    ("pets", "NanoDet", "boxes", 72),
    ("pets", "foreground", "boxes", 52),
    ("pets_frcnn", "given boxes", "boxes", 47),
    ("tud_campus", "given boxes", "boxes", 57),
    ("mot17_02", "given boxes", "boxes", 39),
]
ROOMS = [
    ("rooms_standing", "NanoDet", "boxes", 90),
    ("rooms_lights", "NanoDet", "boxes", 80),
    ("rooms_queue", "NanoDet", "boxes", 62),
]
OVERLAPPING = [
    ("terrace", "given boxes", "floor_people", 95),
    ("cmc1", "given boxes", "floor_people", 99),
    ("cmc2", "given boxes", "floor_people", 95),
    ("pets_7view", "given boxes", "floor", 94),
    ("wildtrack", "given boxes", "floor", 93),
]
GAPS = [
    ("pets_split", "NanoDet", "people", 60),
    ("pets_split", "foreground", "people", 60),
    ("pets_split", "NanoDet, OSNet", "people", 75),
    ("pets", "NanoDet, OSNet", "people", 80),
    ("rooms_standing", "NanoDet", "people", ""),
    ("rooms_lights", "NanoDet", "people", ""),
    ("nlpr", "passages", "passages", 70),
]


@cache
def peers(case):
    """Each peer's scores, with the settings that suit this case best."""
    command = [sys.executable, SHARED / "tools/peers.py", DATA / case]
    lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return [json.loads(line) for line in lines.splitlines() if line.startswith("{")]


def best_peer(case, section, measure):
    if section == "passages":
        return ""  # the peer for tables needs appearance, which nlpr lacks
    key = "people_IDF1" if section == "people" else measure
    best = max(peers(case), key=lambda peer: peer[key])
    return f"{best[key]} ({best['peer'].removesuffix('Tracker')})"


@cache
def scores(case, given, *flags):
    folder = DATA / case
    command = ["identify", folder / "site.yaml", folder / "passages.csv"]
    if given != "passages":
        command = ["track", folder / "site.yaml", *INPUTS.get(given, ())]
    with tempfile.TemporaryDirectory() as out:
        camweave(*command, "--out", out, *flags)
        return score(folder, Path(out))


def rows(cases, picked, keys, causal):
    for case, given, section, target in cases:
        if not picked or case in picked:
            ours = scores(case, given)[section]
            row = [ours.get(key, ours.get("accuracy")) for key in keys]
            if causal:
                row.append(scores(case, given, "--causal")[section][keys[0]])
            yield case, given, best_peer(case, section, keys[0]), target, *row


def main(picked):
    start = ["case", "input", "peer", "target"]
    header = [*start, "HOTA", "IDF1", "MOTA", "HOTA, causal"]
    print_table("One camera", header, rows(ONE_CAMERA, picked, header[4:7], causal=True))
    header = [*start, "IDF1", "HOTA", "MOTA", "IDF1, causal"]
    print_table("Rooms", header, rows(ROOMS, picked, header[4:7], causal=True))
    header = [*start, "IDF1", "error (m)", "IDF1, causal"]
    print_table("Overlapping", header, rows(OVERLAPPING, picked, ["IDF1", "error_m"], causal=True))
    print_table(
        "Blind gaps", [*start, "IDF1 or accuracy"], rows(GAPS, picked, ["IDF1"], causal=False)
    )


if __name__ == "__main__":
    main(sys.argv[1:])
