"""The identifier's state as named arrays, and back.

A change to the names or their meaning needs a new version of the snapshot file.
"""

import numpy as np

from camweave.core.records import Embedding
from camweave.stages.identify.experience import Experience
from camweave.stages.identify.metric import Metric, Sights
from camweave.stages.identify.rows import END, Arrays
from camweave.stages.identify.window import Window

_COLUMNS = "passage", "person", "confidence", "running", "settled", "final", "heard", "looks"
_ENDS = [(end, part) for end in ("enter", "leave") for part in END.names or ()]


def save_models(window: Window, experience: Experience) -> Arrays:
    return {
        "cameras": np.array(window.zones.names),
        "learned_from": np.array(experience.behind),
        **_under("zones", window.zones.save()),
        **_under("travel", window.travel.save()),
        **_under("metric", window.metric.save() if window.metric else {}),
    }


def load_models(saved: Arrays, window: Window, experience: Experience) -> None:
    if saved["cameras"].tolist() != window.zones.names:
        raise ValueError("it is for other cameras")
    window.zones.load(_within("zones", saved))
    window.travel.load(_within("travel", saved))
    if metric := _within("metric", saved):
        window.use(Metric.load(metric))
    experience.behind = int(saved["learned_from"])


def save_people(window: Window) -> Arrays:
    """The remembered people and then the open passages, so that each chain is in order."""
    used = np.array([*window.remembered.values(), *window.open_rows()], np.int64)
    rows = window.rows[used]
    looks = [(n, look) for n, row in enumerate(used) for look in window.looks.get(row, ())]
    features = np.array([look.feature for _, look in looks], np.float32)
    return {
        **{f"rows.{name}": rows[name] for name in _COLUMNS},
        **{f"rows.{end}.{part}": rows[end][part] for end, part in _ENDS},
        **_under("sights", window.sights.take(used)._asdict()),
        "looks.row": np.array([n for n, _ in looks], np.int64),
        "looks.camera": np.array([window.zones.index[k.camera] for _, k in looks], np.int64),
        "looks.samples": np.array([look.samples for _, look in looks], float),
        "looks.feature": features.reshape(len(looks), window.sights.means.shape[1]),
    }


def load_people(saved: Arrays, window: Window) -> None:
    used = np.array([window.allocate() for _ in saved["rows.passage"]], np.int64)
    rows = window.rows
    for name in _COLUMNS:
        rows[name][used] = saved[f"rows.{name}"]
    for end, part in _ENDS:
        rows[end][part][used] = saved[f"rows.{end}.{part}"]
    for column, values in zip(window.sights, Sights(**_within("sights", saved)), strict=True):
        column[used] = values
    rows["listed"][used], rows["rush"][used] = -np.inf, 1
    window.describe(used)
    last: dict[int, int] = {}
    for row, person in zip(used.tolist(), rows["person"][used].tolist(), strict=True):
        if rows["final"][row]:
            window.remembered[person] = row
        else:
            window.open[int(rows["passage"][row])], window.looks[row] = row, ()
        window.join(last.get(person, 0), row)
        last[person] = row
    columns = (saved[f"looks.{name}"] for name in ("row", "camera", "feature", "samples"))
    for n, camera, feature, samples in zip(*columns, strict=True):
        window.looks[int(used[n])] += (
            Embedding(window.zones.names[camera], feature, float(samples)),
        )


def shift(window: Window, seconds: float) -> None:
    """Move everything in time. What was running has ended."""
    rows = window.rows
    for times in (rows["enter"]["time"], rows["leave"]["time"], rows["heard"], rows["listed"]):
        times[1:] += seconds
    rows["running"] = False


def _under(prefix: str, arrays: Arrays) -> Arrays:
    return {f"{prefix}.{name}": array.copy() for name, array in arrays.items()}


def _within(prefix: str, arrays: Arrays) -> Arrays:
    start = f"{prefix}."
    return {name.removeprefix(start): a for name, a in arrays.items() if name.startswith(start)}
