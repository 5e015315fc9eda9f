"""The identifier's state as named arrays, and back.

A change to the stored names or their meaning needs a new version of the snapshot file.
"""

from dataclasses import asdict

import numpy as np

from camweave.core.records import Embedding
from camweave.stages.identify.appearance.metric import AppearanceMetric, Appearances
from camweave.stages.identify.parameters import MetricParameters
from camweave.stages.identify.state.rows import END, Arrays
from camweave.stages.identify.state.window import RevisionWindow
from camweave.stages.identify.travel.counts import TravelCounts

_STORED_AS = {
    "rows.reported": "rows.heard",
    "rows.embedding_count": "rows.looks",
    "travel.resumed": "travel.backs",
    "metric.biases": "metric.casts",
    "metric.normalises": "metric.embeds",
    "metric.common": "metric.shared",
    "metric.correlation": "metric.likeness",
}
"""Version 1's names, where the code has others."""
_KNOWN_AS = {stored: name for name, stored in _STORED_AS.items()}
_APPEARANCES, _EMBEDDINGS = "sights", "looks"

_FLAGS = "running", "settled", "final"
_COLUMNS = "passage", "person", "confidence", *_FLAGS, "reported", "embedding_count"
_ENDS = [(end, part) for end in ("enter", "leave") for part in END.names or ()]


def save_models(window: RevisionWindow) -> Arrays:
    return {
        "cameras": np.array(window.zones.names),
        **_under("zones", window.zones.save()),
        **_under("travel", asdict(window.travel.counts)),
        **_under("metric", window.metric.save() if window.metric else {}),
    }


def load_models(saved: Arrays, window: RevisionWindow, parameters: MetricParameters) -> None:
    if saved["cameras"].tolist() != window.zones.names:
        raise ValueError("it is for other cameras")
    window.zones.load(_within("zones", saved))
    window.travel.use(TravelCounts(**_within("travel", saved)))
    if metric := _within("metric", saved):
        window.use(AppearanceMetric.load(metric, parameters))


def save_people(window: RevisionWindow) -> Arrays:
    """The remembered people and then the open passages, so that each chain is in order."""
    used = np.array([*window.remembered.values(), *window.open_rows()], np.int64)
    rows = window.rows[used]
    held = [(n, e) for n, row in enumerate(used) for e in window.embeddings.get(row, ())]
    features = np.array([e.feature for _, e in held], np.float32)
    embeddings: Arrays = {
        "row": np.array([n for n, _ in held], np.int64),
        "camera": np.array([window.zones.index[e.camera] for _, e in held], np.int64),
        "samples": np.array([e.samples for _, e in held], float),
        "feature": features.reshape(len(held), window.feature_length),
    }
    return {
        **_under("rows", {name: rows[name] for name in _COLUMNS}),
        **_under("rows", {f"{end}.{part}": rows[end][part] for end, part in _ENDS}),
        **_under(_APPEARANCES, window.appearances.take(used)._asdict()),
        **_under(_EMBEDDINGS, embeddings),
    }


def load_people(saved: Arrays, window: RevisionWindow) -> None:
    columns = _within("rows", saved)
    used = np.array([window.allocate() for _ in columns["passage"]], np.int64)
    rows = window.rows
    for name in _COLUMNS:
        rows[name][used] = columns[name]
    for end, part in _ENDS:
        rows[end][part][used] = columns[f"{end}.{part}"]
    appearances = Appearances(**_within(_APPEARANCES, saved))
    for column, values in zip(window.appearances, appearances, strict=True):
        column[used] = values
    rows["listed"][used], rows["birth_factor"][used] = -np.inf, 1
    window.project(used)
    last: dict[int, int] = {}
    for row, person in zip(used.tolist(), rows["person"][used].tolist(), strict=True):
        if rows["final"][row]:
            window.remembered[person] = row
        else:
            window.open[int(rows["passage"][row])], window.embeddings[row] = row, ()
        window.join(last.get(person, 0), row)
        last[person] = row
    held = (saved[f"{_EMBEDDINGS}.{name}"] for name in ("row", "camera", "feature", "samples"))
    for n, camera, feature, samples in zip(*held, strict=True):
        embedding = Embedding(window.zones.names[camera], feature, float(samples))
        window.embeddings[int(used[n])] += (embedding,)


def _under(prefix: str, arrays: Arrays) -> Arrays:
    named = {f"{prefix}.{name}": array for name, array in arrays.items()}
    return {_STORED_AS.get(name, name): array.copy() for name, array in named.items()}


def _within(prefix: str, saved: Arrays) -> Arrays:
    start, named = f"{prefix}.", {_KNOWN_AS.get(name, name): a for name, a in saved.items()}
    return {name.removeprefix(start): a for name, a in named.items() if name.startswith(start)}
