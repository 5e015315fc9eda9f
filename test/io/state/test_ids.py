from itertools import islice

from camweave.io.state.ids import leased_ids


def test_no_id_comes_twice_across_nodes_and_restarts(tmp_path):
    given = [
        number
        for _restart in range(3)
        for node in (1, 2, 3)
        for number in islice(leased_ids(tmp_path / str(node), node, 3), 1500)
    ]
    assert given[0] == 1
    assert len(set(given)) == len(given)


def test_a_damaged_record_is_passed_by_a_wide_margin(tmp_path, caplog):
    (tmp_path / "ids").write_bytes(b"\xff\0")
    assert next(leased_ids(tmp_path / "ids")) > 10**12
    assert "damaged" in caplog.text
