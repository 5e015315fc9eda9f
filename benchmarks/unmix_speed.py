"""Inference at the paper's size, beside scikit-learn's batch LDA on the same counts."""

import time
import tracemalloc

import numpy as np
from sklearn.decomposition import LatentDirichletAllocation
from threadpoolctl import threadpool_limits

from camweave.stages.unmix.lda.inference import learn
from camweave.stages.unmix.lda.model import Corpus, SpatialLda
from camweave.stages.unmix.parameters import DEFAULTS
from common import write_table

BOXES, FRAMES, PEOPLE, WORDS, ITERATIONS = 3513, 300, 10, 216, 700
PIXELS = 200 * 100
MIXTURE_PRIOR, WORD_PRIOR = 1e-5 / PEOPLE, 1e6 / WORDS


def draw(boxes, frames):
    """Loose windows on four people, each a mixture of those near it and its own background."""
    rng = np.random.default_rng(0)
    frame = np.sort(rng.integers(frames, size=boxes))
    places = rng.uniform((100, 150), (650, 400), (frames, 4, 2))[frame]
    centres = places[np.arange(boxes), rng.integers(4, size=boxes)] + rng.normal(0, 15, (boxes, 2))
    shares = np.exp(-(((places - centres[:, None]) / (50, 100)) ** 2).sum(2))
    backgrounds = rng.dirichlet(np.full(WORDS, 0.3), boxes) + 1e-6
    mixtures = shares @ rng.dirichlet(np.full(WORDS, 0.1), 4) + backgrounds
    counts = rng.poisson(PIXELS * mixtures / mixtures.sum(1, keepdims=True))
    windows = np.hstack([centres - (50, 100), np.tile((100, 200), (boxes, 1))])
    return Corpus(counts.astype(np.float32), backgrounds.astype(np.float32), windows, frame)


def infer(corpus, iterations):
    start = time.process_time()
    parameters = DEFAULTS.lda._replace(mixture_prior=MIXTURE_PRIOR, iterations=iterations)
    model = SpatialLda(corpus, np.full(WORDS, WORD_PRIOR), parameters)
    learn(model, PEOPLE, np.random.default_rng(0))
    return time.process_time() - start


def peer(corpus, iterations, updates):
    """The difference between two runs leaves out the passes that end every fit."""

    def fit(count):
        lda = LatentDirichletAllocation(PEOPLE, max_iter=count, max_doc_update_iter=updates)
        start = time.process_time()
        lda.set_params(learning_method="batch", random_state=0).fit(corpus.counts)
        return time.process_time() - start

    return fit(1 + iterations) - fit(1)


def scaling(times):
    corpus = draw(times * BOXES, times * FRAMES)
    seconds = infer(corpus, 50)
    tracemalloc.start()
    infer(corpus, 5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return times * BOXES, f"{seconds / 50 * 1e3:.1f}", f"{peak / 1e6:.1f}"


def main():
    corpus = draw(BOXES, FRAMES)
    ours = infer(corpus, ITERATIONS)
    # All 700 of scikit-learn's iterations would take most of an hour.
    runs = [
        ("camweave", ITERATIONS, ours),
        ("scikit-learn, as it comes", 2, peer(corpus, 2, 100)),
        ("scikit-learn, one update of each box an iteration", 10, peer(corpus, 10, 1)),
    ]
    rows = [
        (name, count, f"{s:.2f}", f"{s / count * 1e3:.1f}", f"{s / count * ITERATIONS / ours:.0f}")
        for name, count, s in runs
    ]
    write_table("unmix_speed.peers", ("", "iterations", "CPU s", "ms each", "ratio"), rows)
    header = "boxes", "ms an iteration", "working memory beyond the input, MB"
    write_table("unmix_speed.scaling", header, [scaling(times) for times in (1, 4, 16)])


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
