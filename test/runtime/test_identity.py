import itertools

import numpy as np

from camweave.core.records import Crossing, Passage, PassageState, PlaceUpdate
from camweave.runtime.identity import IdentityChain, identifier_for
from making import SIZE, looking, place_tracks, site_of


def test_where_a_passage_begins_is_found_from_a_substreams_pixels():
    calibration = looking(np.array([0.0, 0, 3]), (0, 5))
    calibration["K"] = (np.diag([2, 2, 1]) @ calibration["K"]).tolist()
    site = site_of(
        {"door": {"calibration": calibration, "image_size": np.multiply(SIZE, 2).tolist()}}
    )
    chain = IdentityChain(site, identifier_for(site, itertools.count(1)))
    centre = Crossing("door", 0.1, (SIZE[0] / 2, SIZE[1] / 2))
    passage = Passage(1, "door", centre, centre, (), PassageState.RUNNING)
    chain.push(PlaceUpdate("door", [place_tracks(1, [1])], [], [passage]))
    window = chain.identifier._window
    np.testing.assert_allclose(window.rows["enter"]["metres"][window.open[1]], (0, 5), atol=1e-3)
