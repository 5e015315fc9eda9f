"""Which of a file's boxes are people."""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Bools
from camweave.core.text import quoted

_log = logging.getLogger(__name__)

PERSON_NAMES = ("person", "pedestrian", "human", "people")
# YOLO counts classes from 0, and COCO and MOTChallenge from 1, each with people first.
_PERSON_NUMBERS = ("0", "1")
_NO_CLASS = ("", "-1")


def people_among(path: Path, labels: Sequence[str], chosen: Sequence[str]) -> Bools:
    """`chosen` are the classes that the site file asks for, if it does."""
    plain = {label: _plain(label) for label in set(labels)}
    counts = Counter(plain[label] for label in labels)
    listing = ", ".join(f"{quoted(name)} ({count})" for name, count in counts.most_common(8))
    wanted = set(map(_plain, chosen or PERSON_NAMES)) & counts.keys()
    if not wanted and not chosen:
        usual = [name for name in (*_PERSON_NUMBERS, *_NO_CLASS) if name in counts]
        wanted = set(usual[:1] or (counts if len(counts) == 1 else ()))
        if wanted and (len(counts) > 1 or not usual):
            _log.warning(
                "%s: of the classes %s, %s is taken for people; `detections_classes:` chooses",
                *(path, listing, quoted(min(wanted))),
            )
    if not wanted:
        raise InputError(
            f"{path}: has no class {' or '.join(chosen or ('person', '0', '1'))}, but {listing}; "
            "name those to track in `detections_classes:`"
        )
    return np.array([plain[label] in wanted for label in labels], bool)


def _plain(label: str) -> str:
    """`Person.` is `person`, and `0.0` is `0`."""
    text = unicodedata.normalize("NFKC", label).casefold().strip(" .'")
    return re.sub(r"^(-?\d+)[.,]0*(e\+0+)?$", r"\1", text)
