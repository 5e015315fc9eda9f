import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from camweave.cli.identify import command
from camweave.core.errors import InputError
from camweave.io.inputs.tables.passages import read_passages
from camweave.site.settings.site import SiteSettings
from making import rows_of
from passage_tables import Population, accuracy, site_of, ten_cameras, walk

HEADER = "passage,camera,enter,leave"


def identify(folder, table, *flags, **settings):
    site = site_of(ten_cameras()).model_dump(mode="json", exclude_defaults=True) | settings
    (folder / "site.yaml").write_text(yaml.safe_dump(site))
    (folder / "table.csv").write_text(table, encoding="utf-8")
    arguments = [folder / "site.yaml", folder / "table.csv", "--out", folder / "out", *flags]
    result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return rows_of(folder / "out" / "passages.csv")


def three_people():
    rng = np.random.default_rng(2)
    visits = walk(ten_cameras(), Population(3, (7, 7), 60), rng)[::-1]
    lines = [
        f"Weg {n},{v.camera},{v.enter},{v.leave},{rng.normal(5 * v.person, 0.7)}"
        for n, v in enumerate(visits)
    ]
    return "\n".join([f"{HEADER},f0", *lines]), [visit.person for visit in visits]


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--method exact --travel-times log-normal",
        "--method approximate-1 --direction forward",
        "--method approximate-2 --learning central --missed-cameras 1",
        "--method mcmc --seed 3",
        "--method appearance",
        "--method spatio-temporal",
    ],
)
def test_every_method_finds_the_people_and_keeps_the_tables_own_ids(tmp_path, flags):
    table, truth = three_people()
    rows = identify(tmp_path, table, "--people", 3, *flags.split())
    assert [row["passage"] for row in rows] == [f"Weg {n}" for n in range(len(truth))]
    assert accuracy(truth, [row["person"] for row in rows]) > 0.9


def test_the_site_file_chooses_a_method_and_a_flag_overrides_it(tmp_path):
    table, chosen = three_people()[0], {"method": "exact", "people": 12}
    with pytest.raises(InputError, match="exact inference on"):
        identify(tmp_path, table, identify=chosen)
    assert identify(tmp_path, table, "--people", 2, identify=chosen)


@pytest.mark.parametrize("method", ["online", "exact", "appearance", "spatio-temporal"])
@pytest.mark.parametrize("rows", ["", "1,a,0,1,", "1,a,0,1,2\n2,b,59,60,2\n3,b,59,60,nan"])
def test_tables_with_next_to_nothing_in_them_work(tmp_path, method, rows):
    found = identify(tmp_path, f"{HEADER},f0\n{rows}", "--method", method)
    assert len(found) == len(rows.split())


def test_the_links_are_written_in_a_form_that_a_site_file_takes(tmp_path):
    identify(tmp_path, HEADER)
    kept = yaml.safe_load((tmp_path / "out" / "links.yaml").read_text())
    assert list(SiteSettings(cameras={"a": {}}, **kept).links) == ten_cameras_rounded()


def ten_cameras_rounded():
    return [link.model_copy(update={"spread": round(link.spread, 2)}) for link in ten_cameras()]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (f"{HEADER}\n1,a,0,1\n1,b,2,3", "line 3: passage '1' is on line 2 already"),
        (f"{HEADER}\n1,hall,0,1", "line 2: camera 'hall' is not in the site file"),
        (f"{HEADER}\n1,a,5,1", "line 2: `leave` is before `enter`"),
        (f"{HEADER}\n1,a,1e18,2e18", "line 2: `enter` is too large"),
        (f"{HEADER},f0,f2\n1,a,0,1,0,0", "no column 'f1'"),
        (f"{HEADER},f0,f1\n1,a,0,1,0,inf", "line 2: column 'f1' is not a number"),
        (f"{HEADER},enter_u\n1,a,0,1,0", "no column 'enter_v'"),
    ],
)
def test_a_bad_table_is_refused_by_file_place_and_cause(tmp_path, table, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        identify(tmp_path, table)


def test_real_passages_without_appearance_or_links_are_mostly_matched(shared, tmp_path):
    case = shared / "data" / "nlpr"
    arguments = [case / "site.yaml", case / "passages.csv", "--out", tmp_path]
    CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    truth, found = (rows_of(folder / "passages.csv") for folder in (case / "truth", tmp_path))
    assert accuracy(*([row["person"] for row in rows] for rows in (truth, found))) > 0.7


def test_a_cameras_accents_may_be_stored_apart_as_macos_does(tmp_path):
    (tmp_path / "p.csv").write_text("passage,camera,enter,leave\n1,Ku\u0308che,0,1\n", "utf-8")
    _, (passage,) = read_passages(tmp_path / "p.csv", {"Küche": "Küche"})
    assert passage.enter.camera == "Küche"
