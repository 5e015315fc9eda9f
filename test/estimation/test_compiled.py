import os
import subprocess
import sys

from camweave.estimation import compiled

PROGRAM = """
from camweave.estimation.compiled import kernel

@kernel
def double(x):
    return 2 * x

import coverage
print(double(21), coverage.__version__)
"""


def test_loops_compile_beside_an_old_coverage_with_nowhere_to_write_but_tmp(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "coverage.py").write_text("__version__ = '6.2'")  # as then, with no `types`
    # A file in a folder's place stops root too.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    done = subprocess.run(
        [sys.executable, tmp_path / "program.py"],
        env=os.environ | places | {"TMPDIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert (done.stdout, done.stderr) == ("42 6.2\n", "")
    assert list(tmp_path.glob("camweave-numba-*/*/program.double*.nbc"))


def test_a_cache_that_others_can_write_is_not_used(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    folder = tmp_path / f"camweave-numba-{os.getuid()}"
    folder.mkdir()
    folder.chmod(0o777)
    assert compiled._spare_cache.__wrapped__() == ""
    assert "set NUMBA_CACHE_DIR" in caplog.text
