import os
import subprocess
import sys

import pytest

# Ends the process just before ONNX Runtime would load, so that even a failure sends nothing.
WATCH = """
import os, sys

def watch(event, arguments):
    if event == "import" and arguments[0].startswith("onnxruntime"):
        print(os.environ.get("ORT_DISABLE_TELEMETRY"), flush=True)
        os._exit(0)

sys.addaudithook(watch)
"""
WAYS_IN = {
    "the API": "import camweave; camweave.Tracker(camweave.load_site('site.yaml'))",
    "a command": "from camweave.cli.main import camweave; camweave(['check', 'site.yaml'])",
    "any module": "import camweave.core.errors, onnxruntime",
}


@pytest.mark.parametrize("given", [{}, {"ORT_DISABLE_TELEMETRY": "0"}], ids=["unset", "zero"])
@pytest.mark.parametrize("way", WAYS_IN.values(), ids=WAYS_IN)
def test_telemetry_is_off_before_onnx_runtime_loads(tmp_path, way, given):
    (tmp_path / "people.onnx").touch()
    (tmp_path / "site.yaml").write_text("detector: people.onnx\ncameras: {door: }")
    others = {key: value for key, value in os.environ.items() if key != "ORT_DISABLE_TELEMETRY"}
    command = [sys.executable, "-c", WATCH + way]
    done = subprocess.run(command, cwd=tmp_path, env=others | given, capture_output=True, text=True)
    assert done.stdout.split()[-1:] == ["1"], done.stderr
