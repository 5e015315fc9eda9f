import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from camweave.cli.learn import command
from camweave.core.errors import InputError
from camweave.site.settings.track import TrackSettings, Weights
from camweave.stages.track.mcmc.cover import weight_vector
from camweave.stages.track.mcmc.weights import fit_weights, share_met


@pytest.mark.parametrize("wrong", [0, 3])
def test_linear_programming_recovers_the_weights_that_ordered_the_covers(wrong):
    true = weight_vector(Weights(length=2, tracks=1, uncovered=0.5, overlap=3, appearance=1.5))
    changes = np.random.default_rng(0).normal(0, 30, (1500, 6))
    changes *= np.sign(changes @ true)[:, None]
    changes[:wrong] *= -1
    fitted = fit_weights(changes, Weights())
    assert weight_vector(fitted) == pytest.approx(true, rel=0.3)
    assert share_met(changes, fitted) > 0.97


def test_a_weight_that_no_move_bears_on_stays_as_it_was():
    changes = np.random.default_rng(0).normal(0, 1, (100, 6)) * [1, 1, 1, 1, 0, 1]
    assert fit_weights(changes, Weights(appearance=7)).appearance == 7


@pytest.fixture
def case(tmp_path):
    """A walker, and a sure-looking box that the labels say is nobody."""
    camera = {"detections": "boxes.txt", "fps": 10, "image_size": [640, 480]}
    (tmp_path / "site.yaml").write_text(yaml.safe_dump({"cameras": {"door": camera}}))
    walker = "".join(f"{n},1,{100 + 5 * n},200,40,100,0.9\n" for n in range(1, 40))
    statue = "".join(f"{n},-1,500,50,40,100,0.7\n" for n in range(10, 20))
    (tmp_path / "boxes.txt").write_text(walker + statue)
    (tmp_path / "truth").mkdir()
    (tmp_path / "truth/door.txt").write_text(walker)
    return tmp_path


def learn(case):
    return CliRunner().invoke(command, [str(case / "site.yaml")], catch_exceptions=False)


def test_learn_prints_weights_for_the_site_file_that_distrust_a_false_track(case):
    learned = TrackSettings(**yaml.safe_load(learn(case).stdout)["track"]).weights
    default = Weights()
    assert learned.tracks / (learned.uncovered + learned.length) > default.tracks / (
        default.uncovered + default.length
    )


def test_learn_refuses_labels_that_are_missing_or_match_nothing(case):
    (case / "truth/door.txt").write_text("1,1,5,5,10,10,1\n")
    with pytest.raises(InputError, match="too few labels"):
        learn(case)
    (case / "truth/door.txt").unlink()
    with pytest.raises(InputError, match=r"none of door\.txt"):
        learn(case)
