from datetime import UTC

import pytest

from gateway.clock import iso
from gateway.config.storeys import read_building
from gateway.config.structure import BuildingSettings
from gateway.errors import UsageError

HEADER = "stack,level,cast,height_mm,area_m2,notional_size_mm,concrete,load_kn,fit_out_kn,fit_out\n"
FIRST = "C,1,2024-01-01,4000,2,700,C60,500,,\n"


def read(tmp_path, rows):
    (tmp_path / "storeys.csv").write_text(HEADER + rows, encoding="utf-8")
    return read_building(BuildingSettings.model_construct(storeys=tmp_path / "storeys.csv", cycle_days=10), UTC)


def test_runs_repeats_and_the_cycle(tmp_path):
    members = read(tmp_path, FIRST + ",2 to 3,,3500\n,4-5,2024-01-19,,1.5\nW,1..2,,4000,6,900,C50,800").members
    assert {name: (iso(each.cast)[5:10], each.height_mm, each.area_m2) for name, each in members.items()} == {
        "C-1": ("01-01", 4000, 2),
        "C-2": ("01-07", 3500, 2),
        "C-3": ("01-13", 3500, 2),
        "C-4": ("01-19", 3500, 1.5),
        "C-5": ("01-29", 3500, 1.5),
        "W-1": ("01-01", 4000, 6),
        "W-2": ("01-11", 4000, 6),
    }


def test_a_member_carries_its_own_storey_those_above_and_their_fit_out(tmp_path):
    loads = read(tmp_path, FIRST + ",2,,,,,,400,90,2024-06-01\n,3,,,,,,300,0").loads
    assert {name: [(iso(load.time_ms)[5:10], load.axial_kn) for load in own] for name, own in loads.items()} == {
        "C-1": [("01-04", 500), ("01-11", 400), ("01-21", 300), ("06-01", 90)],
        "C-2": [("01-14", 400), ("01-21", 300), ("06-01", 90)],
        "C-3": [("01-24", 300)],
    }


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        ("2 TO 4", "2 3 4"),
        ("2\u20134", "2 3 4"),
        ("L9 to L11", "L9 L10 L11"),
        ("L09-10", "L09 L10"),
        ("2.0", "2"),
        ("Roof", "Roof"),
        ("B-1", "B-1"),
        ("3", "3"),
    ],
)
def test_ways_to_write_levels(tmp_path, text, levels):
    assert [each.level for each in read(tmp_path, f"{FIRST},{text}").members.values()] == ["1", *levels.split()]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        *(
            (f",{text}", "looks like a date")
            for text in ("16-May", "May-16", "16. Mai", "5/16/2026", "2026-05-16 00:00:00", "46158", "5月16日")
        ),
        (",2F to 9F", "no run of levels"),
        (",9 to 2", "from the lowest"),
        (",1", "from the bottom up"),
        (",10", "between 1 and 10 are missing"),
        (",2,2023-12-01", "cast before one below"),
        (",2,,4.1", "in millimetres"),
        (",2,,,-2", "area_m2"),
        (",2,,,,,,heavy", "Write a number"),
        (",2,,,,,,-500", "negative"),
        (",2,,,,,,,90", "needs a date"),
        (",2,,,,,,,90,2024-01-02", "not after its casting"),
        ("W,G,,4000,6,900,C50,800", "needs its casting date"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    with pytest.raises(UsageError, match=rf"storeys\.csv:3: .*{cause}"):
        read(tmp_path, FIRST + row)


def test_a_table_with_no_rows_is_refused(tmp_path):
    with pytest.raises(UsageError, match="has no storeys"):
        read(tmp_path, "")
