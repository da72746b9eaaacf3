"""The same counts in the layouts of many road authorities, with invented values."""

from itertools import product

import numpy as np
import pytest

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s

SITES, DAYS, HOURS = (1, 2), (14, 15), range(24)
STATIONS = {"list.csv": "station_id,station_key,lat,lon\nA,1,50,10.01\nB,2,50,10.02\n"}


def count(site, day, hour, back=0):
    return 100 * site + 10 * (day - 14) + 8 * hour - 52 * back


def cells(site, day, hour, back):
    own, other = count(site, day, hour, back), count(site, day, hour, 1)
    return {"site": site, "day": day, "hour": hour, "end": hour + 1, "number": 121 + day} | {
        "way": back + 1,
        "q": own,
        "back": other,
        "both": own + other,
        "half": own // 2,
        "hours": ";".join(str(count(site, day, h, back)) for h in HOURS),
    }


def table(header, *rows):
    """A row for each site, day, hour and direction that it names."""
    every = (
        cells(*key) for key in product(SITES, DAYS, HOURS, (0, 1) if "{way}" in rows[0] else (0,))
    )
    return "\n".join([header, *dict.fromkeys(row.format(**c) for c in every for row in rows)])


def hourly(heading):
    return ";".join(heading.format(h, h + 1, h % 12 or 12, "AP"[h // 12]) for h in HOURS)


ONE_WAY = {
    "hour ending": table("site;date;Hour Ending;count", "{site};2024-05-{day};{end};{q}"),
    "hhmm": table("site;date;time;count", "{site};202405{day};{hour}00;{q}"),
    "month's name": table(
        "Sensor_ID;Year;Month;Mdate;Day;Time;Hourly_Counts", "{site};2024;May;{day};Tue;{hour};{q}"
    ),
    "day's number": table("site;year;day_of_year;hour;volume", "{site};2024;{number};{hour};{q}"),
    "8 AM": table(f"Site;Date;{hourly('{2} {3}M')};Total", "{site};{day}-May-24;{hours};9999"),
    "classes": table(
        "site;time;cars;trucks;bicycles", "{site};2024-05-{day} {hour}:00;{half};{half};7"
    ),
    "unknown names": table("Állomás;Dátum;Óra;volume", "{site};2024.05.{day}.;{hour};{q}"),
}
TWO_WAY = {
    "Germany": table(
        "Zst;Datum;Stunde;KFZ_R1;K_KFZ_R1;KFZ_R2;K_KFZ_R2",
        "{site};2405{day};{end:02d};{q};-;{back};x",
    ),
    "Britain": table(
        "count_point_id;direction_of_travel;year;count_date;hour;pedal_cycles;cars_and_taxis;"
        "all_motor_vehicles",
        "{site};{way};2024;2024-05-{day};{hour};3;{half};{q}",
    ),
    "Norway": table(
        "Trafikkregistreringspunkt;Til;Fra;Felt;Trafikkmengde",
        *(
            f"{{site}};2024-05-{{day}} {{end}}:00;2024-05-{{day}} {{hour}}:00;{lane}"
            for lane in ("1;{q}", "2;{back}", "Totalt A;{q}", "Totalt B;{back}", "Totalt;{both}")
        ),
    ),
    "United States": table(
        "station_id;travel_dir;travel_lane;year_record;month_record;day_record;"
        + hourly("hour_{0:02d}"),
        "{site};{way};0;24;5;{day};{hours}",
    ),
    "Finland": table(
        f"pistetunnus;pvm;suunta;{hourly('{0:02d}_{1:02d}')}", "{site};202405{day};{way};{hours}"
    ),
    "France": table(
        "Poste;Jour;Heure;Sens 1;Sens 2;Total", "{site};{day}/05/24;{hour}h;{q};{back};{both}"
    ),
    "Switzerland": table(
        "SiteCode;Von;DirectionName;Total;PW;Geliefert",
        "{site};2024-05-{day}T{hour:02d}:00;{way};{q};{half};2024-06-01T09:00",
    ),
    "signal detectors": table(
        "Site;Detector;Date;Hour;Sum_Volume;Avg_Volume", "{site};{way};2024-05-{day};{hour};{q};4"
    ),
    "wide": "\n".join(
        ["time,1 NB,1 SB,2 NB,2 SB"]
        + [
            f"2024-05-{d} {h}:00," + ",".join(str(count(n, d, h, b)) for n in SITES for b in (0, 1))
            for d, h in product(DAYS, HOURS)
        ]
    ),
}


def assert_counts(dataset, ways):
    times = list(product(DAYS, HOURS))
    assert dataset.time_labels == tuple(f"2024-05-{day} {hour:02d}:00" for day, hour in times)
    expected = [[count(n, *time, back) for n in SITES for back in range(ways)] for time in times]
    assert dataset.flow.tolist() == expected and dataset.level == "counts"
    east = dataset.network.longitude_latitude(np.arange(2 * ways))[:, 0]
    np.testing.assert_allclose(east, np.repeat([10.01, 10.02], ways))


@pytest.mark.parametrize("name", ONE_WAY | TWO_WAY)
def test_one_file(tmp_path, name):
    files = {"counts.csv" if name == "wide" else "data.csv": (ONE_WAY | TWO_WAY)[name]}
    assert_counts(load_dataset(s.write(tmp_path, STATIONS | files)), 1 + (name in TWO_WAY))


@pytest.mark.parametrize(
    ("name", "header", "row"),
    [
        ("counts_2024-05-{day}.csv", f"station;{hourly('h{1}')}", "{site};{hours}"),
        ("2405{day}.csv", "station;hour;volume", "{site};{end};{q}"),
        ("vol_202405{day}_{hour:02d}.csv", "station;volume", "{site};{q}"),
        ("05-2024.csv", "station;day;hour;volume", "{site};{day};{hour};{q}"),
        (
            "site {site}.csv",
            "Date;Time;Northbound;Southbound",
            "{day}/05/2024;{hour}:00;{q};{back}",
        ),
    ],
    ids=["date", "short date", "hour", "month", "site"],
)
def test_what_the_files_name_says(tmp_path, name, header, row):
    files = {}
    for own in (cells(*key, 0) for key in product(SITES, DAYS, HOURS)):
        files.setdefault(name.format(**own), {header: None})[row.format(**own)] = None
    s.write(tmp_path, STATIONS | {name: "\n".join(lines) for name, lines in files.items()})
    assert_counts(load_dataset(tmp_path), 1 + ("{back}" in row))


def test_a_column_per_day(tmp_path):
    for site in SITES:
        rows = [f"{h}:00,{count(site, 14, h)},{count(site, 15, h)}" for h in HOURS]
        s.write(tmp_path, {f"counts_{site}.csv": "\n".join(["Hour,2024-05-14,2024-05-15", *rows])})
    assert_counts(load_dataset(s.write(tmp_path, STATIONS)), 1)


def test_intervals_that_are_numbered(tmp_path):
    rows = [f"12,2024-05-14,{n + 1},{n}" for n in range(96)]
    dataset = s.load_table(tmp_path, "\n".join(["link,date,interval,count", *rows]))
    assert (dataset.time_labels[5], dataset.flow[5, 1]) == ("2024-05-14 01:15", 20)


def test_slips_do_not_move_or_split_the_counts(tmp_path):
    lines = TWO_WAY["United States"].splitlines()
    backwards = "\n".join(";".join(line.split(";")[::-1]) for line in lines)
    assert_counts(load_dataset(s.write(tmp_path, STATIONS | {"data.csv": backwards})), 2)
    text = table("site;dir;time;count", "{site};EB;2024-05-{day} {hour}:00;{q}")
    assert_counts(load_dataset(s.write(tmp_path, {"data.csv": text.replace("EB", "eb", 1)})), 1)
    with pytest.raises(InputError, match="row 2, column 'Year': an empty cell is no year"):
        text = ONE_WAY["month's name"].replace("2024", "", 1)
        load_dataset(s.write(tmp_path, {"data.csv": text}))
