"""COCO JSON: a detector's list of results, or a data set with `images` and `annotations`."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from camweave.core.errors import InputError
from camweave.io.inputs.detections.rows import FrameNames, Rows

_ENTRY = "must have an `image_id`, and a `bbox` of left, top, width and height"


def read_coco(path: Path, frames: FrameNames) -> Rows:
    content = _load(path)
    data_set = content if isinstance(content, dict) else {"annotations": content}
    try:
        images = {image["id"]: str(image["file_name"]) for image in data_set.get("images", ())}
        classes = {each["id"]: str(each["name"]) for each in data_set.get("categories", ())}
        entries = list(data_set["annotations"])
    except (KeyError, TypeError):
        raise InputError(
            f"{path}: is not COCO JSON: a list of results, or `annotations` with their `images`"
        ) from None
    rows, labels = np.empty((len(entries), 6)), []
    for n, entry in enumerate(entries):
        try:
            left, top, width, height = map(float, entry["bbox"])
            image, label = entry["image_id"], entry.get("category_id", "")
            name, score = images.get(image, image), float(entry.get("score", 1))
            labels.append(classes.get(label) or str(label))
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InputError(f"{path}: entry {n + 1}: {_ENTRY}") from None
        try:
            frame = frames.number(f"{name:.0f}" if isinstance(name, float) else str(name))
            rows[n] = frame, left, top, width, height, score
        except ValueError as cause:
            raise InputError(f"{path}: entry {n + 1}: {cause}") from None
    return Rows(rows[:, 0], rows[:, 1:5], rows[:, 5], np.empty((len(rows), 0)), labels)


def _load(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())  # from bytes it finds the encoding itself
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not valid JSON in UTF-8, or nested too deeply") from None
