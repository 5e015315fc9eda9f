"""The online method on a real network's embeddings, for 80 people made from the ten of PETS.

Each has one real person's upper half and another's legs, both tinted, so look-alikes abound.
"""

import csv
from collections import defaultdict

import cv2
import numpy as np

from camweave.estimation.boxes import iou
from camweave.io.models.networks import load_network
from common import DATA, MODELS, write_table
from identify import BUSY, HEADER, by_appearance_alone, measure

PICTURES = 10  # of each person


def real_crops():
    """For each person, BGR pictures in which little hides them."""
    with (DATA / "pets/truth/people.csv").open() as file:
        person_of = {int(row["track"]): row["person"] for row in csv.DictReader(file)}
    truth = np.loadtxt(DATA / "pets/truth/view1.txt", delimiter=",")
    video, crops = cv2.VideoCapture(str(DATA / "pets/vtest.avi")), defaultdict(list)
    for frame in range(1, int(truth[:, 0].max()) + 1):
        image, rows = video.read()[1], truth[truth[:, 0] == frame]
        clear = (
            (iou(rows[:, 2:6], rows[:, 2:6]).sum(1) < 1.18) & (rows[:, 6] > 0) & (frame % 5 == 0)
        )
        for track, left, top, width, height in rows[clear, 1:6].astype(int):
            if left > 0 and top > 0 and left + width < image.shape[1]:
                crop = image[top : top + height, left : left + width]
                crops[person_of[track]].append(cv2.resize(crop, (128, 256)))
    return list(crops.values())


def spliced_embeddings(rng):
    """(people, PICTURES, 512), unit length."""
    crops, network = real_crops(), load_network(MODELS / "osnet.onnx")
    legs = np.clip((np.arange(256) - 120) / 20, 0, 1)[:, None, None]
    body = np.exp(-(((np.arange(128) - 64) / 36) ** 4))[:, None]
    features = []
    for _ in range(BUSY.people):
        halves = [crops[n] for n in rng.integers(len(crops), size=2)]
        tints = 1 + body * np.expm1(rng.normal(0, 0.13, (2, 1, 3)) + rng.normal(0, 0.15, (2, 1, 1)))
        for _ in range(PICTURES):
            upper, lower = (half[rng.integers(len(half))] for half in halves)
            rgb = np.clip(upper * tints[0] * (1 - legs) + lower * tints[1] * legs, 0, 255)[
                ..., ::-1
            ]
            scaled = (rgb / 255 - [0.485, 0.456, 0.406]) / [0.229, 0.224, 0.225]
            features.append(network.run(scaled.transpose(2, 0, 1)[None].astype(np.float32))[0][0])
    return (features / np.linalg.norm(features, axis=1, keepdims=True)).reshape(
        BUSY.people, PICTURES, -1
    )


if __name__ == "__main__":
    pool = spliced_embeddings(np.random.default_rng(1))

    def embed(visits, _):
        unused = [list(person) for person in pool]
        return np.array([unused[visit.person].pop() for visit in visits])

    rows = [
        ["80 people", *measure(BUSY, 4, embed)],
        ["no links given", *measure(BUSY, 4, embed, given=False)],
        ["clustered by appearance, count given", *by_appearance_alone(4, embed)],
    ]
    write_table("identify_embeddings.accuracy", HEADER, rows)
