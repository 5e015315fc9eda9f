"""`camweave track --tracker unmix` on shuffled real footage and on simulated scuffles."""

import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np
import yaml

from camweave.estimation.assignment import assign
from camweave.estimation.boxes import iou
from camweave.tools.evaluate.scores import score
from common import DATA, ROOT, camweave, write_table

sys.path.append(str(ROOT / "test"))
from scuffle import scuffle

SCUFFLES = (10, 3), (11, 4), (12, 3), (13, 4)  # seed, people


def write_case(case, pictures, truth, boxes=None, order=None):
    """A case of one camera. Rows are MOTChallenge's; picture n becomes frame `order[n]` + 1."""
    (case / "images").mkdir(parents=True)
    (case / "truth").mkdir()
    for number, picture in enumerate(pictures):
        cv2.imwrite(str(case / f"images/{number if order is None else order[number]}.bmp"), picture)
    camera = {"source": "images", "fps": 7}
    if boxes is not None:
        camera["detections"] = "boxes.txt"
    for name, rows in (("truth/cam.txt", truth), ("boxes.txt", boxes)):
        if rows is not None:
            rows = rows[:, :7].copy()
            if order is not None:
                rows[:, 0] = order[rows[:, 0].astype(int) - 1] + 1
            np.savetxt(case / name, rows[np.argsort(rows[:, 0], kind="stable")], "%g", ",")
    (case / "site.yaml").write_text(
        yaml.safe_dump({"cameras": {"cam": camera}, "detector": "foreground"})
    )


def track(case, *flags):
    return camweave("track", case / "site.yaml", "--out", case / "out", "--tracker=unmix", *flags)


def any_overlap(case):
    """MOTA and switches by the paper's rule: a pair stays matched for as long as it overlaps."""
    truth, found = (read(case / name) for name in ("truth/cam.txt", "out/mot/cam.txt"))
    truth = truth[truth[:, 6] != 0]
    partner, matches, switches = {}, 0, 0
    for frame in np.unique(truth[:, 0]):
        true, seen = truth[truth[:, 0] == frame], found[found[:, 0] == frame]
        overlap = iou(true[:, 2:6], seen[:, 2:6])
        kept = np.array([partner.get(person, 0) for person in true[:, 1]])[:, None] == seen[:, 1]
        for row, column in zip(*assign(overlap + 100 * (kept & (overlap > 0))), strict=True):
            matches += 1
            switches += partner.get(true[row, 1], seen[column, 1]) != seen[column, 1]
            partner[true[row, 1]] = seen[column, 1]
    return f"{100 * (2 * matches - len(found) - switches) / len(truth):.1f}", switches


def read(path):
    return np.loadtxt(path, delimiter=",", ndmin=2)


def video(path):
    capture = cv2.VideoCapture(str(path))
    while (picture := capture.read()[1]) is not None:
        yield picture


def dense(rows, rng):
    """Eight jittered copies of each box, as from a detector with no suppression."""
    rows = np.repeat(rows, 8, axis=0)
    rows[:, 2:4] += rng.normal(0, (0.15, 0.07), (len(rows), 2)) * rows[:, 4:6]
    rows[:, 4:6] *= rng.lognormal(0, 0.1, (len(rows), 1))
    rows[:, 6] *= rng.uniform(0.4, 1, len(rows))
    return rows


def loose(rows, rng):
    """Each box 1.8 times as wide and 1.3 times as tall, and off centre."""
    rows = rows.copy()
    rows[:, 2:4] -= rng.normal((0.4, 0.15), (0.12, 0.05), (len(rows), 2)) * rows[:, 4:6]
    rows[:, 4:6] *= 1.8, 1.3
    return rows


def real_cases():
    rng = np.random.default_rng(1)
    pictures = [cv2.imread(str(path)) for path in sorted((DATA / "tud_campus/img1").iterdir())]
    tud = pictures, read(DATA / "tud_campus/truth/cam.txt")
    boxes, order = read(DATA / "tud_campus/det.txt"), rng.permutation(len(pictures))
    yield "tud_campus", (*tud, boxes)
    yield "tud_campus shuffled", (*tud, boxes, order)
    yield "tud_campus shuffled, dense boxes", (*tud, dense(boxes, rng), order)
    yield "tud_campus shuffled, loose boxes", (*tud, loose(boxes, rng), order)
    # Without time, two stays of one person are one track, so the truth's tracks are joined.
    truth = read(DATA / "pets/truth/view1.txt")
    people = dict(np.loadtxt(DATA / "pets/truth/people.csv", str, delimiter=",", skiprows=1))
    truth[:, 1] = [ord(people[f"{track:.0f}"]) for track in truth[:, 1]]
    order, pets = rng.permutation(795), DATA / "pets/vtest.avi"
    yield "pets shuffled, foreground detector", (video(pets), truth, None, order)
    yield "pets_frcnn shuffled", (video(pets), truth, read(DATA / "pets_frcnn/det.txt"), order)


def real_row(name, contents):
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder)
        write_case(case, *contents)
        seconds = track(case)
        scores = score(case, case / "out")
        boxes = scores["boxes"]
        return (
            *(name, boxes["IDF1"], scores["people"]["IDF1"], boxes["MOTA"]),
            *(f"{boxes['ids']} of {boxes['true_ids']}", *any_overlap(case), f"{seconds:.0f}"),
        )


def mask_overlap(frames, folder):
    """The mean IoU over people and frames; tracks are given to people once, for the whole run."""
    masks = [cv2.imread(str(path), cv2.IMREAD_UNCHANGED) for path in sorted(folder.iterdir())]
    shared = np.zeros((len(frames), len(frames[0].boxes) + 1, np.max(masks) + 1))
    for table, true, mask in zip(shared, frames, masks, strict=True):
        np.add.at(table, (true.labels, mask), 1)
    people, tracks = (found + 1 for found in assign(shared.sum(0)[1:, 1:]))
    both = shared[:, people, tracks]
    either = shared.sum(2)[:, people] + shared.sum(1)[:, tracks] - both
    return (both / np.maximum(either, 1)).sum() / np.count_nonzero(shared.sum(2)[:, 1:])


def scuffle_row(seed, people):
    frames = list(scuffle(seed, people))
    truth = [(s.frame.number, n, *box, 1) for s in frames for n, box in enumerate(s.boxes, 1)]
    boxes = [
        (s.frame.number, -1, *box, score)
        for s in frames
        for box, score in zip(s.frame.detections.boxes, s.frame.detections.scores, strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder)
        write_case(case, [s.frame.image for s in frames], np.array(truth), np.array(boxes))
        track(case, "--masks", case / "masks")
        strict = score(case, case / "out")["boxes"]
        return (
            *(seed, f"{strict['ids']} of {people}", *any_overlap(case)),
            *(
                strict["IDF1"],
                strict["switches"],
                f"{mask_overlap(frames, case / 'masks/cam'):.2f}",
            ),
        )


def main():
    lenient = "MOTA, any overlap", "switches, any overlap"
    header = "case", "IDF1", "people IDF1", "MOTA", "ids", *lenient
    rows = [real_row(*case) for case in real_cases()]
    write_table("unmix.real", header, [row[:-1] for row in rows])
    write_table("unmix.cost", ("case", "CPU s"), [(row[0], row[-1]) for row in rows])
    header = "seed", "ids", *lenient, "IDF1", "switches", "mask IoU"
    write_table("unmix.scuffles", header, [scuffle_row(*scene) for scene in SCUFFLES])


if __name__ == "__main__":
    main()
