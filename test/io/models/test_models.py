"""Installing, with made-up models from servers on loopback."""

import hashlib
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner

from camweave.cli.models import command
from camweave.core.errors import InputError
from camweave.io.models import cache
from camweave.io.models.catalogue import CATALOGUE, Model
from camweave.io.models.choices import load_choice
from camweave.io.models.graph import INPUT, Graph
from camweave.io.models.install import install
from making import camweave

_GRAPH = Graph((1, 3, 2, 2))
ONNX = _GRAPH.to_onnx({_GRAPH.add("Neg", INPUT): None})
FILES = {"weights.onnx": hashlib.sha256(ONNX).hexdigest()}


@pytest.fixture
def server(monkeypatch):
    """Serves `files`. While `open` is clear, replies stop half way."""
    state = SimpleNamespace(files={"/weights.onnx": ONNX}, asked=[])
    state.open, state.begun = threading.Event(), threading.Event()
    state.open.set()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.asked.append(self.path)
            if (body := state.files.get(self.path)) is None:
                return self.send_error(404)
            self.send_response(200)
            self.send_header("Content-Length", len(body))
            self.end_headers()
            self.wfile.write(body[:20])
            state.begun.set()
            state.open.wait(300)
            return self.wfile.write(body[20:])

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        state.url = f"http://127.0.0.1:{http.server_port}"
        threading.Thread(target=http.serve_forever, args=[0.01]).start()
        yield state
        state.open.set()
        http.shutdown()


@pytest.fixture
def yolox(server, models, monkeypatch):
    """The catalogue's yolox-s, with our server and file in place of its own."""
    model = replace(CATALOGUE["yolox-s"], origin=f"{server.url}/weights.onnx", files=FILES)
    monkeypatch.setitem(CATALOGUE, model.name, model)
    return model


def run(*arguments):
    result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def contents(folder):
    return sorted(path.name for path in folder.iterdir() if path.suffix != ".lock")


def tgz(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def test_the_list_gives_origins_terms_and_checksums_and_writes_nothing(models):
    listed = run()
    assert listed == run("list") and not models.exists()
    assert "osnet (embedder): not installed" in listed and "research use only" in listed
    for model in CATALOGUE.values():
        assert model.origin in listed and all(digest in listed for digest in model.files.values())


def test_a_model_is_downloaded_once_runs_and_stays_removed(yolox, server, models):
    assert "Apache-2.0" in run("install", "yolox-s") and run("install", "YOLOX-S")
    assert server.asked == ["/weights.onnx"] and contents(models) == ["yolox-s.onnx"]
    assert "yolox-s (detector): installed" in run()
    assert load_choice("auto").run(np.ones((1, 3, 2, 2), np.float32))[0].sum() == -12
    assert "removed" in run("remove", "yolox-s")
    run("install", "yolox-s", "--unless-removed")
    assert load_choice("auto") == "foreground"
    run("install", "yolox-s")
    assert contents(models) == ["yolox-s.onnx"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [(None, "404"), (b"<html>Sign in</html>", "SHA-256"), (ONNX[:-1], "SHA-256")],
    ids=["absent", "a page", "cut short"],
)
def test_a_bad_download_installs_nothing(yolox, server, models, body, cause):
    server.files["/weights.onnx"] = body
    with pytest.raises(OSError, match=f"(?s){cause}.*install yolox-s --from FILE"):
        install(yolox)
    assert contents(models) == []


def test_a_damaged_model_is_named_and_replaced(yolox, models):
    install(yolox)
    path = models / "yolox-s.onnx"
    path.write_bytes(path.read_bytes().replace(b"Neg", b"Abs"))
    assert "yolox-s (detector): damaged" in run()
    with pytest.raises(InputError, match=r"yolox-s\.onnx: is damaged.*models install yolox-s"):
        load_choice("auto")
    run("install", "yolox-s")
    assert path.read_bytes().startswith(ONNX)


def test_installs_at_once_download_once(yolox, server):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(install, [yolox] * 4))
    assert cache.is_whole(yolox) and len(server.asked) == 1


def test_a_killed_install_leaves_no_model_and_the_next_clears_up(yolox, server, models):
    server.open.clear()
    code = f"from camweave.io.models.install import Model, install; install({yolox!r})"
    with subprocess.Popen([sys.executable, "-c", code]) as process:
        begun = server.begun.wait(300)
        process.kill()
    assert begun and contents(models) and load_choice("auto") == "foreground"
    server.open.set()
    install(yolox)
    assert contents(models) == ["yolox-s.onnx"]


@pytest.mark.parametrize("form", ["download", "archive", "copy"])
def test_a_local_file_is_known_by_its_contents(yolox, server, models, tmp_path, form):
    installed = ONNX + cache.seal(yolox, ONNX)
    forms = {"download": ONNX, "archive": tgz({"../../weights.onnx": ONNX}), "copy": installed}
    (file := tmp_path / "brought").write_bytes(forms[form])
    with pytest.raises(InputError, match="brought: by its SHA-256 it is not nanodet,"):
        run("install", "nanodet", "--from", file)
    run("install", "--from", file)
    assert (models / "yolox-s.onnx").read_bytes() == installed
    assert not server.asked and contents(tmp_path) == ["brought", "models"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("install nanodte", "did you mean 'nanodet'"),
        ("remove ../nanodet", "there is no model"),
        ("install --from absent", "absent: cannot be read: No such file"),
        ("install --from .", "cannot be read"),
        ("install --from short.tgz", "short.tgz: cannot be read"),
        ("install --from short.zip", "short.zip: cannot be read"),
        ("install --from empty", "empty: by its SHA-256 it is not nanodet"),
        ("remove nanodet", "cannot be written.*CAMWEAVE_MODELS"),
    ],
)
def test_bad_input_is_named(models, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "short.tgz").write_bytes(tgz({"nanodet.bin": os.urandom(9999)})[:5000])
    (tmp_path / "short.zip").write_bytes(b"PK\3\4")
    (tmp_path / "empty").touch()
    models.touch()
    with pytest.raises(InputError, match=cause):
        run(*arguments.split())


@pytest.fixture
def npm(server, tmp_path, monkeypatch):
    """npm, set up to ask our server."""
    if not shutil.which("npm"):
        pytest.skip("npm is not installed")
    for key, value in {"registry": server.url, "cache": tmp_path / "npm"}.items():
        monkeypatch.setenv(f"npm_config_{key}", str(value))
    monkeypatch.setenv("npm_config_userconfig", os.devnull)


def test_npm_asks_the_configured_registry_and_runs_no_script(npm, server, models, tmp_path):
    hooks = "preinstall", "install", "postinstall", "prepare", "prepack"
    scripts = dict.fromkeys(hooks, f"touch {tmp_path}/ran")
    package = {"name": "weights", "version": "1.0.0", "scripts": scripts}
    files = {"package/package.json": json.dumps(package).encode(), "package/weights.onnx": ONNX}
    version = package | {"dist": {"tarball": f"{server.url}/weights.tgz"}}
    server.files["/weights.tgz"] = tgz(files)
    server.files["/weights"] = json.dumps(package | {"versions": {"1.0.0": version}}).encode()
    install(model := Model("made-up", "detector", "", "", "npm", "weights@1.0.0", FILES))
    assert cache.is_whole(model) and not (tmp_path / "ran").exists()


def test_a_package_that_cannot_be_had_exits_1_with_the_way_round(npm, models):
    done = camweave("models", "install")
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "404" in done.stderr and "models install nanodet --from FILE" in done.stderr


def test_pip_takes_a_wheel_for_any_python_without_its_dependencies(models, tmp_path, monkeypatch):
    metadata = "Name: weights\nVersion: 1\nRequires-Python: >=4\nRequires-Dist: absent\n"
    with zipfile.ZipFile(tmp_path / "weights-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("weights-1.dist-info/METADATA", f"Metadata-Version: 2.1\n{metadata}")
        wheel.writestr("weights-1.dist-info/WHEEL", "Wheel-Version: 1.0\n")
        wheel.writestr("weights/weights.onnx", ONNX)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    install(model := Model("made-up", "embedder", "", "", "pip", "weights==1", FILES))
    assert cache.is_whole(model)
