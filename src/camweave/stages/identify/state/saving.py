"""The identifier's state as named arrays, and back.

A change to the stored names or their meaning needs a new VERSION, and a step in `upgrading`.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from camweave.core.records import Embedding, SiteModel
from camweave.stages.identify.appearance import Appearances
from camweave.stages.identify.state.gallery import History, PersonGallery
from camweave.stages.identify.state.rows import END, STAY, Arrays, Rows
from camweave.stages.identify.state.window import RevisionWindow
from camweave.stages.identify.travel.counts import TravelCounts

VERSION = 2

_ENDS = [f"{end}.{part}" for end in ("enter", "leave") for part in END.names or ()]
_FLAGS = "running", "settled", "final"
_ROW_COLUMNS = "passage", "person", "confidence", *_FLAGS, "reported", "embedding_count", *_ENDS
STAY_COLUMNS = "passage", "confidence", "birth_factor", *_ENDS


def save_models(window: RevisionWindow) -> Arrays:
    saved = {
        "cameras": np.array(window.zones.names),
        **under("zones", window.zones.save()),
        **under("travel", asdict(window.travel.counts)),
    }
    if scorer := window.scorer:
        saved |= under("site", scorer.model._asdict())
        saved |= under("biases", {"offsets": scorer.offsets, "doubts": scorer.doubts})
    return saved


def load_models(saved: Arrays, window: RevisionWindow) -> None:
    if saved["cameras"].tolist() != window.zones.names:
        raise ValueError("it is for other cameras")
    window.zones.load(within("zones", saved))
    window.travel.use(TravelCounts(**within("travel", saved)))
    if site := within("site", saved):
        values: dict[str, Any] = {name: a if a.ndim else a.item() for name, a in site.items()}
        scorer = window.expect(len(site["mean"]))
        scorer.model = SiteModel(**values)
        scorer.offsets[:], scorer.doubts[:] = saved["biases.offsets"], saved["biases.doubts"]


def save_people(window: RevisionWindow, gallery: PersonGallery) -> Arrays:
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
    histories = [gallery.histories[person] for person in window.remembered]
    stays = np.concatenate([np.zeros(0, STAY), *(h.stays for h in histories)], dtype=STAY)
    remembered: Arrays = {
        "busy": window.busy[used[: len(histories)]],
        "since": np.array([history.since for history in histories], float),
        "stays": np.array([len(history.stays) for history in histories], np.int64),
    }
    return {
        **under("rows", {name: column(rows, name) for name in _ROW_COLUMNS}),
        **under("appearances", window.appearances.take(used)._asdict()),
        **under("embeddings", embeddings),
        **under("remembered", remembered),
        **under("stays", {name: column(stays, name) for name in STAY_COLUMNS}),
    }


def load_people(saved: Arrays, window: RevisionWindow, gallery: PersonGallery) -> None:
    used = np.array([window.allocate() for _ in saved["rows.passage"]], np.int64)
    rows = window.rows
    for name in _ROW_COLUMNS:
        column(rows, name)[used] = saved[f"rows.{name}"]
    appearances = Appearances(**within("appearances", saved))
    for own, values in zip(window.appearances, appearances, strict=True):
        own[used] = values
    rows["listed"][used], rows["birth_factor"][used], rows["absence"][used] = -np.inf, 1, 1
    window.busy[used[rows["final"][used]]] = saved["remembered.busy"]
    window.project(used)
    last: dict[int, int] = {}
    for row, person in zip(used.tolist(), rows["person"][used].tolist(), strict=True):
        if rows["final"][row]:
            window.remembered[person] = row
        else:
            window.open[int(rows["passage"][row])], window.embeddings[row] = row, ()
        window.move(row, last.get(person, 0))
        last[person] = row
    held = (saved[f"embeddings.{name}"] for name in ("row", "camera", "feature", "samples"))
    for n, camera, feature, samples in zip(*held, strict=True):
        embedding = Embedding(window.zones.names[camera], feature, float(samples))
        window.embeddings[int(used[n])] += (embedding,)
    stays = np.zeros(len(saved["stays.passage"]), STAY)
    for name in STAY_COLUMNS:
        column(stays, name)[:] = saved[f"stays.{name}"]
    parts = np.split(stays, np.cumsum(saved["remembered.stays"]))[:-1]
    histories = map(History, parts, saved["remembered.since"].tolist())
    gallery.histories = dict(zip(window.remembered, histories, strict=True))


def column(table: Rows, name: str) -> Rows:
    """A view of a field, or of a field's field after a dot."""
    for part in name.split("."):
        table = table[part]
    return table


def under(prefix: str, values: dict[str, Any]) -> Arrays:
    return {f"{prefix}.{name}": np.array(value) for name, value in values.items()}


def within(prefix: str, saved: Arrays) -> Arrays:
    start = f"{prefix}."
    return {name.removeprefix(start): a for name, a in saved.items() if name.startswith(start)}
