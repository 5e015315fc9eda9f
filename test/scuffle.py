"""A scuffle before one camera, with true masks: erratic motion, loose boxes and dropped frames."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from camweave.core.records import Detections, Floats, Frame, Image

SIZE = 376, 280
_FPS = 20.0
_HEIGHT = 80.0  # of a person, in pixels
_WINDOW, _WINDOW_STEP = (60, 110), 10
_DROPPED, _GAP_SECONDS = 0.1, 0.65  # single frames at random, and once a run of them
_SHIRTS = np.array(
    [[50, 50, 160], [150, 90, 50], [60, 120, 60], [45, 42, 40], [205, 210, 210], [60, 160, 190]]
)
_TROUSERS = np.array([[105, 70, 50], [38, 36, 36], [80, 110, 130]])  # so some wear the same
_SKIN = np.array([120, 145, 190])


@dataclass(frozen=True, eq=False)
class ScuffleFrame:
    """A frame and its truth. Person n, from 1, has row n - 1 of `boxes`."""

    frame: Frame
    labels: Image  # (height, width) the person seen at each pixel; 0 for none
    boxes: Floats  # (people, 4) around the whole body, hidden or not


def scuffle(seed: int, people: int = 4, seconds: float = 15.0) -> Iterator[ScuffleFrame]:
    """Up to six people lunge, lean and kick around a spot that wanders across the picture."""
    rng = np.random.default_rng(seed)
    scene = _scene(rng)
    shirts, trousers = rng.permutation(_SHIRTS), _TROUSERS[rng.integers(3, size=people)]
    pose, gap = rng.normal(size=(people, 7)), rng.uniform(0.3, 0.6) * seconds
    goal, number = pose.copy(), 0
    for time in np.arange(0, seconds, 1 / _FPS):
        goal = np.where(rng.random(goal.shape) < 0.08, rng.normal(size=goal.shape), goal)
        pose += 0.2 * (goal - pose)
        if rng.random() < _DROPPED or gap < time < gap + _GAP_SECONDS:
            continue
        spot = np.array([188 + 80 * np.sin(6.3 * time / seconds), 150])
        hips = spot + pose[:, :2].clip(-1.8, 1.8) * (48, 20)
        image, labels, boxes = scene.copy(), np.zeros(SIZE[::-1], np.uint8), np.zeros((people, 4))
        for person in np.argsort(hips[:, 1]):
            parts = _body(hips[person], pose[person, 2:])
            body = parts > 0
            paint = np.array([_SKIN, trousers[person], shirts[person]])[parts[body] - 1]
            image[body] = paint * rng.normal(rng.normal(1, 0.04), 0.08, (len(paint), 1))
            labels[body], boxes[person] = person + 1, cv2.boundingRect(parts)
        image += 3 * rng.standard_normal(image.shape, np.float32)
        number += 1
        picture = image.clip(0, 255).astype(np.uint8)
        frame = Frame("scuffle", number, float(time), SIZE, picture, _windows(labels, boxes, rng))
        yield ScuffleFrame(frame, labels, boxes)


def _scene(rng: np.random.Generator) -> Image:
    """Muted patches of colour, with grain."""
    patches = rng.uniform(90, 170, (6, 8, 1)) + rng.normal(0, 12, (6, 8, 3))
    scene = cv2.resize(patches, SIZE, interpolation=cv2.INTER_NEAREST)
    grainy: Image = (scene + rng.normal(0, 8, (*SIZE[::-1], 1))).astype(np.float32)
    return grainy


def _body(hip: Floats, angles: Floats) -> Image:
    """A picture of one person: 1 for the head, 2 for the legs, 3 for the trunk and arms."""
    parts = np.zeros(SIZE[::-1], np.uint8)

    def limb(start: Floats, angle: float, length: float, width: float, part: int) -> Floats:
        end: Floats = start + _HEIGHT * length * np.array([np.sin(angle), np.cos(angle)])
        ends = np.array([start, end], np.int32)
        cv2.polylines(parts, [ends], False, (part,), round(_HEIGHT * width))
        return end

    for angle in 0.35 * angles[1:3] + (-0.15, 0.15):
        limb(hip, angle, 0.45, 0.1, 2)
    upright = np.pi + 0.3 * angles[0]
    neck = limb(hip, upright, 0.3, 0.2, 3)
    for angle in 0.8 * angles[3:5] + (-0.4, 0.4):
        limb(neck, angle, 0.3, 0.07, 3)
    limb(limb(neck, upright, 0.12, 0.05, 3), upright, 0.03, 0.12, 1)
    return parts


def _windows(labels: Image, boxes: Floats, rng: np.random.Generator) -> Detections:
    """What a fixed-size detector on a grid gives at a low threshold, with nothing suppressed."""
    xs, ys = np.meshgrid(*(np.arange(0, side, _WINDOW_STEP) for side in SIZE))
    centres = np.column_stack([xs.ravel(), ys.ravel()])
    seen = np.bincount(labels.ravel(), minlength=len(boxes) + 1)[1:] / (0.19 * _HEIGHT**2)
    aims = boxes[:, :2] + boxes[:, 2:] / 2 + rng.normal(0, 3, (len(boxes), 2))
    off = (((centres[:, None] - aims) / (8, 9)) ** 2).sum(2)
    scores = (np.minimum(seen, 1) ** 0.5 * np.exp(-off / 2)).max(1) * rng.uniform(0.7, 1, len(off))
    kept = scores > 0.3
    corners = centres[kept] - np.divide(_WINDOW, 2)
    return Detections(np.hstack([corners, np.tile(_WINDOW, (len(corners), 1))]), scores[kept])
