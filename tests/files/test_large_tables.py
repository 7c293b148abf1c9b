"""Whole blocks of a table are read at once, and must give what row by row does."""

import numpy as np
import pytest

from agent.errors import InputError
from agent.files import limits
from agent.files.soundings import read_soundings, table, times
from agent.files.soundings.numbers import plain_table

ODD_LINES = ["", "# a remark,1,2", ",,,", "HEADER", "47.1,8.1", "47.1,8.1,n/a,7", "47.1,8.1,3,7,7", '47.1,8.1,"3.5",7']
ODD_LINES += [
    "47.1,8.1,3.5.1,7",
    "47.1,8.1,3-1,7",
    "47.1,8.1,.,7",
    "47.1,8.1,,7",
    "47.1,8.1,-.5,7",
    "47.1,8.1,7\n1,2,3,4,5",
]


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("odd", [None, *ODD_LINES])
def test_an_odd_line_deep_in_a_file_is_read_as_it_would_be_near_the_top(tmp_path, monkeypatch, separator, odd):
    header = "lat,lon,depth,satellites"
    lines = [header, *(f"{47 + row / 1e7:.12f},{8 + row / 1e7:.12f},{2 + row % 97 / 10},9" for row in range(8000))]
    lines[7700:7700] = [] if odd is None else [odd.replace("HEADER", header)]
    (tmp_path / "a.csv").write_text("\n".join(lines).replace(",", separator) + "\n")
    quick = read_soundings(tmp_path / "a.csv")
    monkeypatch.setattr(table.Table, "_regular_cells", lambda *_: None)
    slow = read_soundings(tmp_path / "a.csv")
    np.testing.assert_array_equal(np.c_[quick.position, quick.values], np.c_[slow.position, slow.values])
    assert quick.notes == slow.notes and quick.kept.sum() >= 8000


def test_iso_times_read_alike_in_bulk_and_one_by_one():
    cells = ["2026-06-01T06:00:00.100Z", "1969-12-31 23:59:59", "2028-02-29T00:00:00Z"]
    assert times._moments(cells) == pytest.approx(np.array([times._moment(cell) for cell in cells]))


@pytest.mark.parametrize("line", ["47.1,8.1,3.5", "$SDDPT,3.5,0.0"])
def test_a_file_over_the_limit_is_refused_before_a_row_is_read(tmp_path, monkeypatch, line):
    monkeypatch.setattr(limits, "ROWS", 30_000)
    monkeypatch.setattr(table.Table, "_chunks", None)
    monkeypatch.setattr("agent.files.soundings.nmea.split_sentence", None)
    (tmp_path / "a.txt").write_text("lat,lon,depth\n" + f"{line}\n" * 30_010)
    with pytest.raises(InputError, match="limit of 30,000 rows"):
        read_soundings(tmp_path / "a.txt")


def test_bare_decimals_are_read_to_the_last_bit():
    random = np.random.default_rng(0)
    cells = [f"{random.normal() * 10.0 ** random.integers(7):.{random.integers(9)}f}" for _ in range(3000)]
    text = "\n".join(";".join(cells[start : start + 3]) for start in range(0, 3000, 3))
    assert plain_table(text, ";", 3).ravel().tolist() == [*map(float, cells)]
