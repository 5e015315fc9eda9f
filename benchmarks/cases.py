"""Accuracy on the real cases with the default settings, beside the peers. Arguments pick cases."""

import json
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from camweave.tools.evaluate.scores import score
from common import DATA, MODELS, ROOT, SHARED, TABLES, camweave, write_table

NANODET = "--detector", "nanodet"  # what `auto` runs, and an error if it is not installed
INPUTS = {
    "NanoDet": NANODET,
    "NanoDet, OSNet": (*NANODET, "--embedder", MODELS / "osnet.onnx"),
    "foreground": ("--detector", "foreground"),
    "given boxes": (),
}

BOXES = [
    ("pets", "NanoDet"),
    ("pets", "foreground"),
    ("pets_frcnn", "given boxes"),
    ("tud_campus", "given boxes"),
    ("mot17_02", "given boxes"),
    ("rooms_standing", "NanoDet"),
    ("rooms_lights", "NanoDet"),
    ("rooms_queue", "NanoDet"),
    ("auditorium", "given boxes"),
    ("caviar_shop", "NanoDet"),
    ("overhead_shop", "given boxes"),
    ("overhead_office", "given boxes"),
]
FLOOR = ["terrace", "cmc1", "cmc2", "pets_7view", "wildtrack"]
PEOPLE = ["pets", "pets_split", "rooms_standing", "rooms_lights", "caviar_shop"]

JOBS = {"boxes": "tracks in each camera", "floor": "floor tracks", "people": "re-identification"}
HEADLINES = [
    ("PETS 2009, in the open", "pets", "boxes"),
    ("MOT17-02, a crowd", "mot17_02", "boxes"),
    ("Three rooms, lights coming on", "rooms_lights", "boxes"),
    ("An auditorium, many seated", "auditorium", "boxes"),
    ("A shop, from the ceiling", "overhead_shop", "boxes"),
    ("A shopping centre, roughly calibrated", "caviar_shop", "boxes"),
    ("Terrace, four overlapping cameras", "terrace", "floor"),
    ("CMC1, three people in a small room", "cmc1", "floor"),
    ("CMC2, ten people in that room", "cmc2", "floor"),
    ("PETS cut by a blind gap", "pets_split", "people"),
    ("Three rooms, one man", "rooms_standing", "people"),
]


@cache
def peers(case):
    """Each peer's scores at its best settings for this case. Being slow, they are kept."""
    kept = ROOT / ".run" / "peers" / f"{case}.jsonl"
    if not kept.exists():
        command = [sys.executable, SHARED / "tools/peers.py", DATA / case]
        lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(lines)
    return [json.loads(line) for line in kept.read_text().splitlines() if line.startswith("{")]


def best_peer(case, section, measure):
    """The figure and name of the best peer. Only one that re-identifies is a peer for `people`."""
    able = [p for p in peers(case) if ("clustering" in p["peer"]) == (section == "people")]
    best = max(able, key=lambda peer: peer[measure])
    name = best["peer"].removesuffix("Tracker").replace("OCS", "OC-S").replace("BoTS", "BoT-S")
    return best[measure], name


def peer_cell(case, section, measure):
    return "{} ({})".format(*best_peer(case, section, measure))


@cache
def scores(case, given, *flags):
    folder = TABLES.get(case, DATA / case)
    if given == "passages":
        command = ["identify", folder / "site.yaml", folder / "passages.csv"]
    else:
        command = ["track", folder / "site.yaml", *INPUTS[given]]
    with tempfile.TemporaryDirectory() as out:
        camweave(*command, "--out", out, *flags)
        return score(folder, Path(out))


def box_row(case, given):
    ours, causal = (scores(case, given, *flags)["boxes"] for flags in ((), ("--causal",)))
    row = [case, given]
    for measure in ("HOTA", "IDF1"):
        row += peer_cell(case, "boxes", measure), ours[measure], causal[measure]
    return *row, ours["MOTA"]


def floor_row(case):
    ours, causal = (scores(case, "given boxes", *flags) for flags in ((), ("--causal",)))
    peer = max(peers(case), key=lambda peer: peer["IDF1"])
    figures = ours["floor"]["IDF1"], causal["floor"]["IDF1"], ours["floor_people"]["IDF1"]
    return case, peer["IDF1"], *figures, peer["error_m"], ours["floor"]["error_m"]


def people_row(case):
    if case not in PEOPLE:  # boxes alone: no peer re-identifies, and no embedder has pictures
        ours = scores(case, "given boxes")["people"]
        return case, "", ours["IDF1"], "", f"{ours['ids']} of {ours['true_ids']}"
    ours, osnet = (scores(case, given)["people"] for given in ("NanoDet", "NanoDet, OSNet"))
    peer = best_peer(case, "people", "IDF1")[0]
    return case, peer, ours["IDF1"], osnet["IDF1"], f"{ours['ids']} of {ours['true_ids']}"


def passage_row(case):
    ours = scores(case, "passages")["passages"]
    figures = (ours[name] for name in ("accuracy", "links_right", "mean_confidence"))
    return case, *figures, ours["confidence_error"], f"{ours['ids']} of {ours['true_ids']}"


def headline_row(footage, case, section):
    given = "NanoDet" if case in PEOPLE else "given boxes"
    ours, (theirs, name) = scores(case, given)[section]["IDF1"], best_peer(case, section, "IDF1")
    return footage, JOBS[section], f"{theirs} ({name})", ours, f"{ours - theirs:+.1f}"


def main(picked):
    def table(name, header, row, entries, case=0):
        if entries := [entry for entry in entries if not picked or entry[case] in picked]:
            write_table(f"cases.{name}", header, (row(*entry) for entry in entries), not picked)

    if unknown := set(picked) - {*dict(BOXES), *FLOOR, *PEOPLE, *TABLES}:
        sys.exit(f"no case is called {min(unknown)}")
    header = "case", "input", "peer HOTA", "HOTA", "causal", "peer IDF1", "IDF1", "causal", "MOTA"
    table("boxes", header, box_row, BOXES)
    header = "case", "peer IDF1", "IDF1", "causal", "of people", "peer error (m)", "error (m)"
    table("floor", header, floor_row, zip(FLOOR, strict=True))
    header = "case", "peer", "default", "with OSNet", "ids"
    table("people", header, people_row, zip([*PEOPLE, "auditorium"], strict=True))
    header = "case", "accuracy", "decisions right", "mean confidence", "confidence error", "ids"
    table("passages", header, passage_row, zip(TABLES, strict=True))
    header = "footage", "job", "best peer", "camweave", "lead"
    table("headline", header, headline_row, HEADLINES, case=1)


if __name__ == "__main__":
    main(sys.argv[1:])
