"""What a model's metadata says of its task and its classes, under the keys of Ultralytics."""

import ast
import logging
import re

from camweave.core.errors import InputError
from camweave.core.records import Network

log = logging.getLogger(__name__)

# Some data sets list synonyms after a slash.
_PEOPLE = re.compile(r"(person|people|pedestrian|human|(wo)?m[ae]n|boy|girl|adult|child)s?(/.*)?")
# Any other word may mean people: a trade, another language, or an exporter's placeholder.
_NOT_PEOPLE = re.compile(
    r"(vehicle|car|truck|bus|van|bicycle|bike|motorcycle|(air|aero)?plane|boat|ship|forklift"
    r"|animal|dog|cat|bird|ball|head|face|hand|helmet|hardhat|fire|smoke|licen[cs]e.plate)s?"
)
_COCO_CLASSES = 80


def check_task(network: Network) -> None:
    """Pose and segmentation networks give upright boxes too, so they will do."""
    task = network.metadata.get("task", "detect")
    if not re.search("detect|pose|segment", task.lower()):
        raise InputError(
            f"{network.name}: its task is {task!r}; use a model for detect, pose or segment"
        )


def class_names(network: Network) -> dict[int, str]:
    """By class number. Empty if the model has none that can be read."""
    try:
        names = ast.literal_eval(network.metadata.get("names", "{}"))
        pairs = enumerate(names) if isinstance(names, list | tuple) else names.items()
        return {int(number): str(name) for number, name in pairs}
    except (ValueError, SyntaxError, TypeError, AttributeError):
        return {}


def person_classes(network: Network, count: int | None, chosen: int | None) -> list[int]:
    """Those that are people among `count` classes. `chosen` is `detect.person_class`."""
    names = class_names(network)
    named = [number for number, name in names.items() if _PEOPLE.fullmatch(name.strip().lower())]
    people = named if chosen is None else [chosen]
    count = count or len(names)
    if people and count and max(people) >= count:
        source = "its metadata names" if chosen is None else "detect.person_class is"
        raise InputError(
            f"{network.name}: {source} class {max(people)}, but its last class is {count - 1};"
            " set detect.person_class to the number of the class that is people"
        )
    if people:
        return people
    advice = "set detect.person_class to the number of the class that is"
    if names:
        listed = ", ".join(f"{number}: {name}" for number, name in list(names.items())[:20])
        doubt = f"{network.name}: none of its classes ({listed}) is known to be people; {advice}"
        if _NOT_PEOPLE.fullmatch(names.get(0, "").strip().lower()):
            raise InputError(doubt)
        log.warning("%s. Class 0 is used", doubt)
    elif count not in (0, 1, _COCO_CLASSES) or network.metadata.get("names"):
        log.warning(
            "%s: nothing says which class is people; %s. Class 0 is used", network.name, advice
        )
    return [0]
