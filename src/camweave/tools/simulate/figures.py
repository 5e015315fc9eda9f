"""What a person looks like: clothes, and a walking body made of tapered rods."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats
from camweave.tools.simulate.building import bgr

_TOPS = "c8352e 2a62b8 e0a81e 2e8b57 7a3f9d e8702a 1f9aa6 d0508c 2b2f3a 7b8f2a 7a2634".split()  # noqa: SIM905
_TROUSERS = "27344f 2a2a2e 3f5f8a 6b5a3e 4a4f45 50343a".split()  # noqa: SIM905
_SKINS = "e8b796 c98e62 8d5a3b 5e3b27".split()  # noqa: SIM905
_HAIRS = "2a1d16 4a2f1c 151313 8a6230 77726d".split()  # noqa: SIM905
_LOOK_ALIKE_EVERY = 6

_TOP, _LEGS, _SKIN, _HAIR, _SHOES, _FOREARMS = range(6)
# For each joint of a 1.75 m body's left half: forward, left and up when standing; how far it
# swings forward with the stride; how far it lifts while it swings. Metres.
_JOINTS = {
    "ankle": (0.0, 0.09, 0.07, 0.3, 0.12),
    "toe": (0.15, 0.1, 0.045, 0.3, 0.08),
    "knee": (0.05, 0.09, 0.5, 0.19, 0.05),
    "hip": (0.0, 0.08, 0.9, 0.02, 0.0),
    "waist": (0.0, 0.045, 1.0, 0.0, 0.0),
    "chest": (0.01, 0.06, 1.35, 0.0, 0.0),
    "shoulder": (0.0, 0.19, 1.41, -0.02, 0.0),
    "elbow": (-0.02, 0.235, 1.13, -0.09, 0.0),
    "wrist": (0.05, 0.235, 0.9, -0.19, 0.0),
    "hand": (0.06, 0.23, 0.84, -0.21, 0.0),
    "neck": (0.0, 0.0, 1.47, 0.0, 0.0),
    "chin": (0.035, 0.0, 1.585, 0.0, 0.0),
    "brow": (0.025, 0.0, 1.625, 0.0, 0.0),
    "nape": (-0.015, 0.0, 1.64, 0.0, 0.0),
    "crown": (-0.01, 0.0, 1.65, 0.0, 0.0),
}
# From one joint to another, with the radius at each, and the material.
_RODS = (
    ("ankle", "toe", 0.055, 0.045, _SHOES),
    ("knee", "ankle", 0.07, 0.052, _LEGS),
    ("hip", "knee", 0.095, 0.07, _LEGS),
    ("chest", "waist", 0.13, 0.125, _TOP),
    ("shoulder", "elbow", 0.062, 0.05, _TOP),
    ("elbow", "wrist", 0.046, 0.037, _FOREARMS),
    ("wrist", "hand", 0.036, 0.04, _SKIN),
    ("neck", "chin", 0.05, 0.05, _SKIN),
    ("chin", "brow", 0.068, 0.083, _SKIN),
    ("nape", "crown", 0.098, 0.1, _HAIR),
)
_SIDED = [(rod, s) for rod in _RODS for s in ((1, -1) if _JOINTS[rod[0]][1] else (1,))]
_ENDS = np.array([[_JOINTS[rod[0]], _JOINTS[rod[1]]] for rod, _ in _SIDED])
_SIDES = np.array([side for _, side in _SIDED])[:, None]
_RADII = np.array([rod[2:4] for rod, _ in _SIDED])
_MATERIALS = np.array([rod[4] for rod, _ in _SIDED])


class Outfit(NamedTuple):
    colours: Floats  # (6, 3) BGR: top, legs, skin, hair, shoes, forearms
    height: float


class Stance(NamedTuple):
    """One person at one instant."""

    person: int
    outfit: Outfit
    position: Floats  # (2,)
    heading: float  # radians from east
    phase: float  # of the stride, in radians
    speed: float


class Rods(NamedTuple):
    """Some bodies of r rods each, in the map."""

    ends: Floats  # (n, r, 2, 3)
    radii: Floats  # (n, r, 2)
    colours: Floats  # (n, r, 3)


def wardrobe(rng: np.random.Generator) -> Iterator[Outfit]:
    """Endless outfits. The first few are all unlike; every sixth copies the clothes before it."""
    tops = itertools.cycle(_TOPS)
    while True:
        for number in range(1, _LOOK_ALIKE_EVERY + 1):
            if number < _LOOK_ALIKE_EVERY:
                clothes = next(tops), rng.choice(_TROUSERS)
            body = rng.choice(_SKINS), rng.choice(_HAIRS), "26252a"
            colours = np.array([bgr(colour) for colour in (*clothes, *body)])
            colours = np.minimum(colours * rng.normal(1, 0.05, colours.shape), 255)
            forearms = colours[_SKIN if rng.random() < 0.3 else _TOP]
            yield Outfit(np.vstack([colours, forearms]), rng.uniform(1.6, 1.9))


def bodies(stances: Sequence[Stance]) -> Rods:
    values = [(*s.position, s.heading, s.phase, s.speed, s.outfit.height / 1.75) for s in stances]
    x, y, heading, phase, speed, scale = np.reshape(values, (-1, 6)).T[..., None, None]
    forward, left, up, swing, lift = _ENDS.transpose(2, 0, 1)
    vigour = np.minimum(speed / 1.3, 1)
    forward = scale * (forward + vigour * swing * _SIDES * np.sin(phase))
    up = scale * (up + vigour * lift * np.maximum(_SIDES * np.cos(phase), 0))
    left = scale * left * _SIDES
    cos, sin = np.cos(heading), np.sin(heading)
    ends = np.stack([x + cos * forward - sin * left, y + sin * forward + cos * left, up], -1)
    colours = np.reshape([s.outfit.colours for s in stances], (-1, 6, 3))[:, _MATERIALS]
    return Rods(ends, scale * _RADII, colours)
