import pytest

from camweave.chains.rehearsal import rehearse_camera
from camweave.detect import silhouettes


@pytest.mark.parametrize("foreground", [True, False])
def test_warming_up_warns_of_nothing(caplog, foreground):
    rehearse_camera(foreground)
    assert not caplog.records
    assert not foreground or silhouettes.fit_people.signatures
