"""What learning changes in every case with identities, and the cameras' labels without association.

Each case is tracked once, and its passages are then played to association again and again.
Arguments name the cases to run. CAMWEAVE_MARKET may name a folder that holds `market` as a case.
"""

import itertools
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from sklearn.metrics import pair_confusion_matrix

from camweave.core.rounds import rounds
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.io.models.choices import load_choices, resolve_detector
from camweave.io.results.files import new_journal_folder, write_results
from camweave.io.results.journal import Journal
from camweave.runtime.identity import IdentityChain, identifier_for
from camweave.runtime.learning import learning_for
from camweave.runtime.pipeline import Pipeline
from camweave.site.site import Site
from camweave.tools.evaluate.scores import score
from common import DATA, ROOT, TABLES, camweave, write_table

sys.path.append(str(ROOT / "test"))
from gossiping import GossipSite

KINDS = "gossip", "central", "none"
FALLBACK_CASES = "pets", "pets_split"


def cases():
    found = {truth.parent.name: truth.parent for truth in sorted(DATA.glob("*/truth"))}
    return found | TABLES


def track(case):
    recording = open_frames(load_site(case / "site.yaml", {}))
    site = recording.site
    pipeline = Pipeline(site, *load_choices(resolve_detector(site, site.settings.cameras, False)))
    steps = [s for batch in rounds(recording, lambda f: f.camera) for s in pipeline.push(batch)]
    return site, [step.update for step in steps + pipeline.flush() if step.update]


def associate(site, updates, kind):
    """Each update's verdicts, and then those of the end."""
    site = Site(site.path, site.settings.model_copy(update={"learning": kind}))
    chain = IdentityChain(site, identifier_for(site, itertools.count(1)))
    learning, verdicts = learning_for(site), []
    for update in updates:
        verdicts.append(chain.push(update))
        chain.learn(learning, update, verdicts[-1])
    return [*verdicts, chain.flush()]


def people_idf1(case, site, updates, kind):
    with tempfile.TemporaryDirectory() as out:
        folder = new_journal_folder(Path(out))
        with closing(Journal(folder)) as journal:
            journal.add_verdicts(itertools.chain(*associate(site, updates, kind)))
            for update in updates:
                journal.add_update(update)
        write_results(folder, list(site.settings.cameras), {}, causal=False)
        scores = score(case, Path(out))
    return (scores.get("people") or scores["floor_people"])["IDF1"]


def accuracy(case, kind):
    with tempfile.TemporaryDirectory() as out:
        inputs = case / "site.yaml", case / "passages.csv"
        camweave("identify", *inputs, "--out", out, "--learning", kind)
        return score(case, Path(out))["passages"]["accuracy"]


def label_alone(site, updates, verdicts):
    """Each passage's person, if association falls silent half-way."""
    cameras = GossipSite(list(site.settings.cameras))
    labels, due = {}, 0.0
    for number, (update, judged) in enumerate(zip(updates, verdicts[:-1], strict=True)):
        for learner in cameras.learners.values():
            learner.em.observe(update.passages)
            learner.em.assign(judged if number < len(updates) / 2 else [])
        if update.filtered and update.filtered[-1].time >= due:
            due = update.filtered[-1].time + cameras.settings.cycle_seconds
            labels |= cameras.live(1)
    return labels


def pair_scores(reference, labels):
    """Precision and recall over the pairs of passages that are given one person."""
    found = [labels.get(passage, person) for passage, person in reference.items()]
    earlier = [passage for passage in reference if passage not in labels]
    pairs = pair_confusion_matrix(list(reference.values()), found)
    pairs -= pair_confusion_matrix(*[[reference[passage] for passage in earlier]] * 2)
    return (f"{pairs[1, 1] / max(total, 1):.0%}" for total in (pairs[:, 1].sum(), pairs[1].sum()))


def learning_rows(chosen, fallback_rows):
    for name, case in chosen.items():
        if (case / "passages.csv").exists():
            yield f"`{name}`", "accuracy", *(accuracy(case, kind) for kind in KINDS)
            continue
        site, updates = track(case)
        yield f"`{name}`", "people IDF1", *(people_idf1(case, site, updates, k) for k in KINDS)
        if name in FALLBACK_CASES:
            verdicts = associate(site, updates, "central")
            last = {verdict.passage: verdict.person for verdict in itertools.chain(*verdicts)}
            people = {passage: person for passage, person in last.items() if person}
            labels = label_alone(site, updates, verdicts)
            labelled = len(labels.keys() & people.keys())
            fallback_rows.append((f"`{name}`", labelled, *pair_scores(people, labels)))


def main():
    if not DATA.is_dir():
        print(f"Skipped: there is no {DATA}.")
        return
    names, fallback_rows = sys.argv[1:], []
    chosen = {name: case for name, case in cases().items() if name in names or not names}
    rows = learning_rows(chosen, fallback_rows)
    write_table("gossip_identity.learning", ["case", "measure", *KINDS], rows, not names)
    if fallback_rows:
        header = ["case", "passages labelled", "precision", "recall"]
        whole = len(fallback_rows) == len(FALLBACK_CASES)
        write_table("gossip_identity.fallback", header, fallback_rows, whole)


if __name__ == "__main__":
    main()
