import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from camweave.io.models import cache
from isolation import isolate

settings.register_profile("camweave", derandomize=True, deadline=None, max_examples=50)
settings.load_profile("camweave")


@pytest.fixture(scope="session")
def shared():
    """The folder of real cases and models, which are not ours to distribute."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the real cases are not in ../shared")
    return folder


@pytest.fixture(scope="session")
def small_site(tmp_path_factory):
    """Three people and three cameras, two of them overlapping: site.yaml, bag/ and truth/."""
    from camweave.tools.simulate.write import write_simulation

    folder = tmp_path_factory.mktemp("small")
    write_simulation(folder, seed=0, scene="small")
    return folder


@pytest.fixture
def models(tmp_path, monkeypatch):
    """A cache of this test's own, not yet made."""
    monkeypatch.setenv("CAMWEAVE_MODELS", str(tmp_path / "models"))
    return tmp_path / "models"


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium, to which no name but loopback resolves."""
    webdriver = pytest.importorskip("selenium.webdriver")
    driver = shutil.which("chromedriver")
    binary = shutil.which("chromium") or shutil.which("google-chrome")
    if not (driver and binary):
        pytest.skip("chromium and chromedriver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    for argument in ("--headless=new", "--window-size=1300,1000", offline):
        options.add_argument(argument)
    if os.geteuid() == 0:  # Chromium refuses its sandbox to root
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def pytest_configure(config):
    # No test depends on what the user has installed. Workers inherit both variables.
    os.environ.setdefault("CAMWEAVE_TEST_SOURCES", str(cache.folder()))
    empty = os.environ["CAMWEAVE_MODELS"] = tempfile.mkdtemp(prefix="camweave-models-")
    config.add_cleanup(lambda: shutil.rmtree(empty))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # From Jazzy on, messages check their fields only if asked to; Humble's always do.
    os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
    isolate()
