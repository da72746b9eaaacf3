import json

import pyarrow as pa
import pytest
from openpyxl import Workbook
from pyarrow import parquet

from nmi_desktop.formats import preview
from nmi_desktop.formats.choices import ImportChoices
from nmi_desktop.formats.context import ImportContext
from tests.formats import samples as s

PEMS = "04/02/2026 00:00:00,1204198,12,5,N,ML,.4,40,100,96,.02,68.5\n"


def shown(folder, name, kind, **choices):
    choices = ImportChoices(**choices)
    rows = preview.first_rows(preview.find_source(name, [folder]), kind, ImportContext(choices))
    return rows.header, rows.rows[0], preview.column_roles(rows, kind, choices, {})


def test_text_is_shown_below_its_title_in_the_chosen_encoding(tmp_path):
    text = "Counts of March\n\nZeit;Strecke;Anzahl;Ort\n" + "06:00;7;1,5;Łódź\n" * 50
    s.write(tmp_path / "days" / "monday", {"a [1].csv": text.encode("cp1250")})
    assert shown(tmp_path, "a [1].csv", "long", encoding="cp1250") == (
        ("Zeit", "Strecke", "Anzahl", "Ort"),
        ("06:00", "7", "1,5", "Łódź"),
        {0: "time", 1: "link_id", 2: "flow"},
    )


def test_sheets_layers_and_parquet_are_shown(tmp_path):
    book = Workbook()
    sheet = book.create_sheet("Flow")
    for row in (["link", "06:00", "06:05"], ["007", 12, 14]):
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    assert shown(tmp_path, "book.xlsx [Flow]", "wide-flow")[1:] == (
        ("007", "12", "14"),
        {0: "link_id", 1: "flow", 2: "flow"},
    )
    parquet.write_table(pa.table({"time": ["06:00"], "x": [3.5]}), tmp_path / "speed.parquet")
    assert shown(tmp_path, "speed.parquet", "wide-speed")[1:] == (
        ("06:00", "3.5"),
        {0: "time", 1: "speed"},
    )
    line = {"type": "LineString", "coordinates": [[10, 50], [11, 50]]}
    road = {"type": "Feature", "properties": {"lanes": 2, "speed": 50}, "geometry": line}
    s.write(tmp_path, {"roads.geojson": json.dumps(road)})
    assert shown(tmp_path, "roads.geojson", "lines")[1:] == (
        ("2", "50", "0", "LINESTRING (10 50, 11 50)"),
        {0: "lanes", 2: "id", 3: "geometry"},
    )


def test_volumes_are_shown_in_the_first_column_too(tmp_path):
    s.write(tmp_path, {"a.csv": "count,link_id\n900,12\n"})
    assert shown(tmp_path, "a.csv", "volumes")[2] == {0: "volume", 1: "link_id"}


def test_formats_with_no_header_are_shown(tmp_path):
    s.write(tmp_path, {"d12.txt": PEMS * 2, "out.xml": "<!-- a\nb -->\n<meandata>\n</meandata>"})
    header, row, roles = shown(tmp_path, "d12.txt", "pems")
    assert (header[9], row[9], roles[9]) == ("Total Flow", "96", "flow")
    assert shown(tmp_path, "out.xml", "sumo") == ((), ("<meandata>",), {})


@pytest.mark.parametrize(
    ("before", "column", "role", "after"),
    [
        ({}, 1, "speed", {"speed": "n"}),
        ({"speed": "n"}, 1, "density", {"density": "n"}),
        ({"speed": "n"}, 1, "", {}),
        ({}, 0, "", {"flow": ""}),
        ({"flow": "n"}, 0, "", {"flow": "n"}),
        ({"flow": ""}, 0, None, {}),
    ],
)
def test_a_column_has_one_role(before, column, role, after):
    assert preview.with_role(before, ("flow", "n"), column, role, "columns") == after
