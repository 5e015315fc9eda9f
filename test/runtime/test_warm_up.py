import pytest

from camweave.runtime.warm_up import warm_up_camera
from camweave.stages.detect.foreground import silhouettes


@pytest.mark.parametrize("foreground", [True, False])
def test_warming_up_warns_of_nothing(caplog, foreground):
    warm_up_camera(foreground)
    assert not caplog.records
    assert not foreground or silhouettes.fit_people.signatures
