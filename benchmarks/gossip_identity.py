"""Gossip against central learning on real passages, and the cameras' labels without association.

Each case is tracked once, and its passages are then played to association again and again.
"""

import itertools
import sys
import tempfile
from pathlib import Path

from sklearn.metrics import pair_confusion_matrix

from camweave.core.rounds import rounds
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.pipeline import Pipeline
from camweave.runtime.identity import IdentityChain, identifier_for
from camweave.runtime.learning import learning_for
from camweave.site.site import Site
from common import DATA, ROOT, camweave, write_table

sys.path.append(str(ROOT / "test"))
from gossiping import GossipSite

# The cases are shorter than the default, under which no model would ever be used.
REVISION_SECONDS = 2.0


def track(site_file, bag=None):
    recording = open_frames(load_site(site_file, {"detector": "foreground"}), bag)
    pipeline = Pipeline(recording.site, causal=True)
    steps = [s for batch in rounds(recording, lambda f: f.camera) for s in pipeline.push(batch)]
    return recording.site, [step.update for step in steps + pipeline.flush() if step.update]


def associate(site, updates, kind):
    """Each update's verdicts, and each passage's final person."""
    identify = site.settings.identify.model_copy(update={"revision_seconds": REVISION_SECONDS})
    site = Site(
        site.path, site.settings.model_copy(update={"learning": kind, "identify": identify})
    )
    chain = IdentityChain(identifier_for(site, itertools.count(1)))
    learning, verdicts = learning_for(site), []
    for update in updates:
        verdicts.append(chain.push(update))
        chain.learn(learning, update, verdicts[-1])
    told = itertools.chain(*verdicts, chain.flush())
    return verdicts, {verdict.passage: verdict.person for verdict in told if verdict.person}


def label_alone(site, updates, verdicts):
    """Each passage's person, if association falls silent half-way."""
    cameras = GossipSite(list(site.settings.cameras))
    labels, due = {}, 0.0
    for number, (update, judged) in enumerate(zip(updates, verdicts, strict=True)):
        for learner in cameras.learners.values():
            learner.observe(update.passages)
            learner.assign(judged if number < len(updates) / 2 else [])
        if update.filtered and update.filtered[-1].time >= due:
            due = update.filtered[-1].time + cameras.settings.cycle_seconds
            cameras.run(1)
            for learner in cameras.learners.values():
                labels |= {v.passage: v.person for v in learner.advance(cameras.network.now)}
    return labels


def pair_scores(reference, labels):
    """Precision and recall over the pairs of passages that are given one person."""
    guessed = [labels.get(passage, person) for passage, person in reference.items()]
    earlier = [passage for passage in reference if passage not in labels]
    pairs = pair_confusion_matrix(list(reference.values()), guessed)
    pairs -= pair_confusion_matrix(*[[reference[passage] for passage in earlier]] * 2)
    return (f"{pairs[1, 1] / max(total, 1):.0%}" for total in (pairs[:, 1].sum(), pairs[1].sum()))


def measure(name, site, updates):
    verdicts, central = associate(site, updates, "central")
    _, gossip = associate(site, updates, "gossip")
    learned = sum(verdict.final for verdict in itertools.chain(*verdicts))
    same = sum(gossip.get(passage) == person for passage, person in central.items())
    labels = label_alone(site, updates, verdicts)
    return name, len(central), learned, same, len(labels), *pair_scores(central, labels)


def main():
    with tempfile.TemporaryDirectory() as folder:
        camweave("simulate", "--out", folder)
        rows = [measure("simulated", *track(Path(folder, "site.yaml"), Path(folder, "bag")))]
    for case in ("pets", "pets_split") if DATA.is_dir() else ():
        rows.append(measure(f"`{case}`", *track(DATA / case / "site.yaml")))
    header = ["case", "passages", "learned from", "same person", "guessed", "precision", "recall"]
    write_table("Identities", header, rows)


if __name__ == "__main__":
    main()
