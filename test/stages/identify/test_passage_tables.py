import numpy as np

from passage_tables import Population, embeddings, ten_cameras, walk


def test_embeddings_are_as_hard_as_a_real_networks():
    rng = np.random.default_rng(0)
    visits = walk(ten_cameras(), Population(80, (8, 8), 300), rng)
    features, people = embeddings(visits, 512, rng), np.array([v.person for v in visits])
    one, other = np.triu_indices(len(visits), 1)
    cosines, same = (features @ features.T)[one, other], people[one] == people[other]
    assert np.allclose([cosines[same].mean(), cosines[~same].mean()], [0.72, 0.48], atol=0.03)
    assert np.allclose([cosines[same].std(), cosines[~same].std()], [0.11, 0.08], atol=0.02)
    assert 0.85 < len(visits) / 640 < 0.95
