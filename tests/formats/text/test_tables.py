"""Files as people save them give the same result as clean ones."""

import datetime as dt
import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.formats.text import files
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s


def continental(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def below_header(row):
    return lambda text: text.replace("\n", f"\n{row}\n", 1)


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows code page": lambda text: text.encode("cp1252"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "decimal commas": continental,
    "sep line": lambda text: "sep=;\n" + continental(text),
    "title rows": lambda text: 'The "best city, March\nDate,2024-03-20\n\n' + text,
    "comments": lambda text: "# made by a script\n" * 50 + text,
    "empty rows": lambda text: below_header(",,\n   \n")(text) + "\n,,,\n",
    "spaces": each_line(lambda line: " " + line.replace(",", " , ")),
    "quotes and spaces": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "trailing separator": each_line(lambda line: line + ","),
    "reversed columns": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "upper case header": lambda text: text.split("\n")[0].upper() + text[text.index("\n") :],
    "empty units": lambda text: below_header(",-" * text.split("\n")[0].count(","))(text),
    "repeated header": lambda text: text + text.split("\n")[0],
    "IDs through Excel": lambda text: (
        re.sub(r"(^|,)007,", r"\g<1>7.0,", text, flags=re.M) if "Ring" not in text else text
    ),
}


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("layout", ["wide", "long"])
def test_same_result_however_the_files_were_saved(tmp_path, saved_as, layout):
    s.native(tmp_path) if layout == "wide" else s.roads(tmp_path, {"data.csv": s.long()})
    texts = {path.name: path.read_text(encoding="utf-8") for path in tmp_path.iterdir()}
    dataset = load_dataset(s.write(tmp_path, {n: SAVED_AS[saved_as](t) for n, t in texts.items()}))
    s.assert_traffic(dataset)
    assert dataset.time_labels == s.TIMES
    assert (dataset.network.link_ids, dataset.network.names[0]) == (s.IDS, "Königstraße")
    assert (dataset.network.crs, dataset.network.length_km[0]) == ("EPSG:4326", 0.5)


def test_unsorted_rows_units_row_and_totals(tmp_path):
    rows = s.long({"Flow": s.FLOW / 12, "Density": s.DENSITY * 1.609344}).splitlines()
    shuffled = np.random.default_rng(0).permutation(rows[1:])
    text = "\n".join(
        [rows[0], ",,veh/5 min,veh/mi/ln", *shuffled, "Total,,1080,99", "Source: a city"]
    )
    dataset = s.load_table(tmp_path, text)
    s.assert_traffic(dataset)
    assert s.warned(dataset, "row 12 ('Total') was left out")


@pytest.mark.parametrize("mark", [".", " ", "\u202f", "'"])
def test_thousands_marks_are_told_from_decimal_marks_by_the_other_columns(tmp_path, mark):
    text = re.sub(r";(\d)(\d{3});", rf";\1{mark}\2;", continental(s.long()))
    s.assert_traffic(s.load_table(tmp_path, text))


@pytest.mark.parametrize("mark", ".,")
def test_a_mark_that_nothing_explains_is_asked_about(tmp_path, mark):
    flow = re.sub(r";(\d)(\d{3})", rf";\1{mark}\2", continental(s.wide(s.FLOW)))
    s.native(tmp_path, {"flow.csv": flow})
    assert s.asked(tmp_path) == "decimal"
    s.assert_traffic(s.load(tmp_path, decimal="," if mark == "." else "."))


def test_another_code_page_can_be_chosen(tmp_path):
    s.roads(tmp_path, {"link.csv": s.LINKS.replace("Königstraße", "Łódzka").encode("cp1250")})
    assert s.warned(load_dataset(tmp_path), "not UTF-8")
    assert s.load(tmp_path, encoding="cp1250").network.names[0] == "Łódzka"
    assert s.asked(tmp_path, encoding="klingon") == "encoding"


def test_characters_and_line_ends_across_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_CHUNK", 9)
    for encoding in ("utf-8", "utf-16", "cp1252"):
        s.native(tmp_path, {"link.csv": s.LINKS.replace("\n", "\r\n").encode(encoding)})
        assert load_dataset(tmp_path).network.names == ("Königstraße", "Ring", "Ring")


def test_a_workbook_with_a_sheet_per_quantity(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    for name, values in (("Flow", s.FLOW), ("Density", s.DENSITY)):
        sheet = book.create_sheet(name)
        for row in (["Morning peak"], [], ["Time", 7, 12, "-5#0"]):
            sheet.append(row)
        for minute, row in zip((0, 5, 10), values.tolist(), strict=True):
            sheet.append([dt.time(6, minute), *row])
    book.save(s.roads(tmp_path) / "survey.xlsx")
    dataset = load_dataset(tmp_path)
    s.assert_traffic(dataset)
    assert dataset.time_labels == ("06:00", "06:05", "06:10")


@pytest.mark.parametrize("kind", ["excel", "parquet", "parquet with zones and categories"])
def test_long_tables_in_binary_files(tmp_path, kind):
    table = pd.read_csv(io.StringIO(s.long()), parse_dates=["time"])
    s.roads(tmp_path)
    if kind == "excel":
        table.to_excel(tmp_path / "data.xlsx")
    else:
        if kind != "parquet":
            table["time"] = table["time"].dt.tz_localize("Europe/Berlin")
            table["link_id"] = table["link_id"].astype("category")
        table.to_parquet(tmp_path / "data.parquet")
    dataset = load_dataset(tmp_path)
    s.assert_traffic(dataset)
    assert dataset.time_labels == s.TIMES


def test_wide_parquet_with_the_time_as_its_index(tmp_path):
    for name, values in (("flow", s.FLOW.astype(int)), ("density", s.DENSITY)):
        table = pd.DataFrame(values, pd.to_datetime(s.TIMES), s.IDS)
        table.to_parquet(s.roads(tmp_path) / f"{name}.parquet")
    s.assert_traffic(load_dataset(tmp_path))


@pytest.mark.parametrize("name", ["flow.xlsx", "flow.parquet", "flow.xls", "flow.csv.gz"])
def test_damaged_binary_files_are_named(tmp_path, name):
    s.roads(tmp_path, {name: gzip.compress(s.wide(s.FLOW).encode())[:40]})
    with pytest.raises(InputError, match=name):
        load_dataset(tmp_path)


class TestLimits:
    def test_a_gzip_bomb_is_refused_by_its_stated_size(self, tmp_path):
        packed = gzip.compress(b"0" * 1_000_000) * 1200
        s.native(tmp_path, {"flow.csv": packed[:-4] + (1_200_000_000).to_bytes(4, "little")})
        with pytest.raises(InputError, match=r"flow\.csv is too large"):
            load_dataset(tmp_path)

    def test_a_gzip_bomb_that_hides_its_size_is_stopped(self, tmp_path, monkeypatch):
        monkeypatch.setattr(files, "_SUSPECT_BYTES", 3_000_000)
        rows = gzip.compress(b"06:00,0,0,0\n" * 100_000)
        s.native(tmp_path, {"flow.csv": gzip.compress(b"time,007,12,-5#0\n") + rows * 50})
        with pytest.raises(InputError, match=r"flow\.csv is too large"):
            load_dataset(tmp_path)

    @pytest.mark.parametrize("name", ["roads.zip", "flow.xlsx"])
    def test_a_zip_bomb(self, tmp_path, monkeypatch, name):
        monkeypatch.setattr(files, "_SUSPECT_BYTES", 1_000_000)
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("roads.shp", bytes(5_000_000))
        with pytest.raises(InputError, match="too large"):
            load_dataset(tmp_path)

    def test_too_many_links(self, tmp_path):
        s.native(tmp_path, {"flow.csv": s.wide(np.ones((3, 55_001)), ids=map(str, range(55_001)))})
        with pytest.raises(InputError, match="55,001 links; the limit"):
            load_dataset(tmp_path)

    def test_a_sparse_table_is_refused_before_its_grid_is_made(self, tmp_path):
        rows = "".join(f"{n // 60}:{n % 60:02d},L{n},1,1\n" for n in range(10_001))
        with pytest.raises(InputError, match="10,001 links × 10,001 intervals"):
            s.load_table(tmp_path, "time,link_id,flow,density\n" + rows)


def test_a_stray_byte_does_not_garble_the_other_names(tmp_path):
    s.roads(tmp_path, {"link.csv": s.LINKS.encode().replace(b"Ring", b"Caf\xe9", 1)})
    dataset = load_dataset(tmp_path)
    assert dataset.network.names[0] == "Königstraße" and s.warned(dataset, "not UTF-8")


def test_rows_keep_their_numbers_below_skipped_ones(tmp_path):
    lines = s.long().replace("2640", "lots").splitlines()
    lines[3:3] = ["", "   ", "# checked", "Second half follows"]
    with pytest.raises(InputError, match=r"row 14, column 'flow \(veh/h\)'"):
        s.load_table(tmp_path, "\n".join(lines))


def test_a_gzip_file_cut_short_is_not_taken_for_a_large_one(tmp_path):
    values = np.random.default_rng(0).uniform(0, 999, (40_000, 3))
    packed = gzip.compress(s.wide(values, [f"{n}:00" for n in range(40_000)]).encode(), 1)
    s.native(tmp_path, {"flow.csv": packed[:-1000] + (400_000_000).to_bytes(4, "little")})
    with pytest.raises(InputError, match="cut short"):
        load_dataset(tmp_path)
