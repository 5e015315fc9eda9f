import string
from pathlib import PurePosixPath, PureWindowsPath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from camweave.core.text import csv_cell, file_name, hide_passwords


@given(st.text(string.punctuation + "aü1"))
def test_any_password_in_a_url_is_hidden_and_the_rest_is_kept(password):
    hidden = hide_passwords(f"cannot open rtsp://admin:{password}@camera:554/main now")
    assert hidden == "cannot open rtsp://admin:***@camera:554/main now"


@pytest.mark.parametrize(
    "url",
    [
        "http://camera/video.cgi?user=me&pwd=hunter2&size=2",
        "rtsp://camera/user=me_password=hunter2",
        "rtsp://me@home:hunter2@camera/",
        "srt://camera:9000?passphrase=hunter2",
    ],
)
def test_passwords_are_hidden_wherever_cameras_take_them(url):
    assert "hunter2" not in hide_passwords(url) and "camera" in hide_passwords(url)


@pytest.mark.parametrize("text", ["door", "front-door", "Küche", "1", "hall 2", "前门"])
def test_ordinary_names_stay_as_they_are(text):
    assert csv_cell(text) == file_name(text) == hide_passwords(text) == text


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", " =1"])
def test_a_cell_is_never_a_formula(text):
    assert csv_cell(text) == f"'{text}"


@given(st.lists(st.text("./\\-_:aü前 \0\n"), min_size=2, max_size=2, unique=True))
def test_file_names_stay_in_their_folder_and_apart(texts):
    names = [file_name(text) for text in texts]
    assert names[0] != names[1]
    for name in names:
        assert PurePosixPath(name).parts == PureWindowsPath(name).parts == (name,)
        assert name[0] not in ".-" and len(name.encode()) < 240
