"""What learning changes on real passages, and the cameras' labels without association.

Each case is tracked once, and its passages are then played to association again and again.
"""

import itertools
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

from sklearn.metrics import pair_confusion_matrix

from camweave.core.rounds import rounds
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.io.inputs.tables.passages import read_passages
from camweave.io.models.choices import load_choices
from camweave.runtime.identity import IdentityChain, identifier_for
from camweave.runtime.learning import learning_for
from camweave.runtime.pipeline import Pipeline
from camweave.runtime.table import identify_table
from camweave.site.site import Site
from camweave.stages.identify.identifier import Identifier
from common import DATA, ROOT, camweave, write_table

sys.path.append(str(ROOT / "test"))
from gossiping import GossipSite

# The default, and a time short enough for the models to be used within a few minutes of video.
DEFAULT_SECONDS, SHORT_SECONDS = 600.0, 2.0


def track(site_file, bag=None):
    recording = open_frames(load_site(site_file, {"detector": "foreground"}), bag)
    pipeline = Pipeline(recording.site, *load_choices(recording.site), causal=True)
    steps = [s for batch in rounds(recording, lambda f: f.camera) for s in pipeline.push(batch)]
    return recording.site, [step.update for step in steps + pipeline.flush() if step.update]


def learning_by(site, kind, seconds=DEFAULT_SECONDS):
    identify = site.settings.identify.model_copy(update={"revision_seconds": seconds})
    return Site(
        site.path, site.settings.model_copy(update={"learning": kind, "identify": identify})
    )


def associate(site, updates):
    """Each update's verdicts, and each passage's final person."""
    chain = IdentityChain(identifier_for(site, itertools.count(1)))
    learning, verdicts = learning_for(site), []
    for update in updates:
        verdicts.append(chain.push(update))
        chain.learn(learning, update, verdicts[-1])
    everything = itertools.chain(*verdicts, chain.flush())
    return verdicts, {verdict.passage: verdict.person for verdict in everything if verdict.person}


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
    found = [labels.get(passage, person) for passage, person in reference.items()]
    earlier = [passage for passage in reference if passage not in labels]
    pairs = pair_confusion_matrix(list(reference.values()), found)
    pairs -= pair_confusion_matrix(*[[reference[passage] for passage in earlier]] * 2)
    return (f"{pairs[1, 1] / max(total, 1):.0%}" for total in (pairs[:, 1].sum(), pairs[1].sum()))


def agreement(site, seconds, identify):
    """The passages, and how many keep gossip's person with central learning and with none."""
    people = []
    for kind, deaf in (("gossip", False), ("central", False), ("central", True)):
        with patch.object(Identifier, "set_models") if deaf else nullcontext():
            people.append(identify(learning_by(site, kind, seconds)))
    return [sum(other.get(n) == person for n, person in people[0].items()) for other in people]


def learning_rows(cases):
    for name, (site, updates) in cases.items():
        for seconds in DEFAULT_SECONDS, SHORT_SECONDS:
            verdicts, _ = associate(learning_by(site, "central", seconds), updates)
            early = sum(verdict.final for verdict in itertools.chain(*verdicts))
            passages, *same = agreement(site, seconds, lambda s, u=updates: associate(s, u)[1])
            yield name, f"{seconds:.0f}", passages, early, *same
    if DATA.is_dir():
        site = load_site(DATA / "nlpr/site.yaml", {})
        table = read_passages(DATA / "nlpr/passages.csv", site.place_of)[1]

        def people(site):
            return {n: verdict.person for n, verdict in identify_table(site, table)[0].items()}

        passages, *same = agreement(site, DEFAULT_SECONDS, people)
        yield "`nlpr`", f"{DEFAULT_SECONDS:.0f}", passages, "", *same


def fallback_rows(cases):
    for name, (site, updates) in cases.items():
        verdicts, people = associate(learning_by(site, "central", SHORT_SECONDS), updates)
        labels = label_alone(site, updates, verdicts)
        yield name, len(labels), *pair_scores(people, labels)


def main():
    with tempfile.TemporaryDirectory() as folder:
        camweave("simulate", "--out", folder)
        cases = {"simulated": track(Path(folder, "site.yaml"), Path(folder, "bag"))}
    for case in ("pets", "pets_split") if DATA.is_dir() else ():
        cases[f"`{case}`"] = track(DATA / case / "site.yaml")
    header = ["case", "`revision_seconds`", "passages", "final before the end"]
    header += ["same person, central", "same person, no learning"]
    write_table("gossip_identity.learning", header, learning_rows(cases), DATA.is_dir())
    header = ["case", "passages labelled", "precision", "recall"]
    write_table("gossip_identity.fallback", header, fallback_rows(cases), DATA.is_dir())


if __name__ == "__main__":
    main()
