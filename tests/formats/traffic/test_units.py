import numpy as np
import pytest

from nmi_desktop.formats.load import load_dataset
from tests.formats import samples as s
from tests.formats.samples import DENSITY, FLOW, LANES, SPEED

MILE = 1.609344
OCCUPANCY = DENSITY * 0.67


@pytest.mark.parametrize(
    ("columns", "key"),
    [
        ({"flow_vph": FLOW, "density": DENSITY * MILE, "speed_kmh": SPEED}, "density_unit"),
        ({"flow_vph": FLOW, "density": DENSITY * MILE, "speed_mph": SPEED / MILE}, "density_unit"),
        ({"flow_vph": FLOW, "density": DENSITY * LANES, "speed": SPEED / 3.6}, "density_per"),
        ({"flow": FLOW / 12, "density": DENSITY, "speed_kmh": SPEED * 1.1}, "flow_unit"),
        ({"flow": FLOW / LANES, "density_vpkpl": DENSITY, "speed_kmh": SPEED}, "flow_per"),
        ({"flow": FLOW / 12, "occupancy": OCCUPANCY, "speed_kmh": SPEED}, "flow_unit"),
        ({"flow_vph": FLOW, "occupancy": OCCUPANCY, "speed": SPEED / 3.6}, "speed_unit"),
        ({"flow_vph": FLOW, "occupancy": OCCUPANCY, "density": DENSITY * LANES}, "density_per"),
        ({"q": FLOW / 3600, "k": DENSITY / 1000}, "flow_unit"),
        ({"flow": FLOW / LANES, "density": DENSITY * LANES, "speed_kmh": SPEED}, "flow_per"),
        ({"flow": FLOW, "density": DENSITY / 10, "speed_kmh": SPEED}, "density_unit"),
        ({"flow": FLOW, "density": DENSITY / 10}, "density_unit"),
        ({"flow": FLOW / 60, "density": DENSITY, "speed_kmh": SPEED}, "flow_unit"),
        ({"count": FLOW / 12, "occupancy": OCCUPANCY, "speed": SPEED / MILE}, "speed_unit"),
        ({"count": FLOW / 12 / LANES, "occupancy": OCCUPANCY, "speed_kmh": SPEED}, "flow_per"),
        ({"volume": FLOW / 12, "occupancy": OCCUPANCY * 100}, "occupancy_unit"),
        ({"count": FLOW / 12, "speed": SPEED * 10 / MILE, "occupancy": OCCUPANCY}, "speed_unit"),
    ],
)
def test_the_other_quantities_give_a_unit_away(tmp_path, columns, key):
    dataset = s.load_table(tmp_path, s.long(columns))
    s.assert_traffic(dataset)
    assert s.warned(dataset, f'"{key}"') and not s.warned(dataset, "disagree")


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("density (veh/100 m)", DENSITY / 10),
        ("density_per_100m_per_lane", DENSITY / 10),
        ("density [veh/ft]", DENSITY * 0.0003048),
        ("occupancy (0.1%)", OCCUPANCY * 10),
        ("occupancy (0.01%)", OCCUPANCY * 100),
        ("speed (0.1 km/h)", SPEED * 10),
        ("occupancy_scans", OCCUPANCY * 180),
        ("occupancy (s)", OCCUPANCY * 3),
        ("occupancy_ms", OCCUPANCY * 3000),
    ],
)
def test_a_heading_may_state_a_rare_unit(tmp_path, heading, values):
    dataset = s.load_table(tmp_path, s.long({"flow_vph": FLOW, heading: values}))
    s.assert_traffic(dataset)
    assert not s.warned(dataset, "no unit")


@pytest.mark.parametrize(
    "heading", ["flow_vplph", "q [Fz/h/Spur]", "débit (véh/h/voie)", "flow (veh h-1 lane-1)"]
)
def test_per_lane_in_any_spelling(tmp_path, heading):
    s.assert_traffic(s.load_table(tmp_path, s.long({heading: FLOW / LANES, "speed_kmh": SPEED})))


def loops(folder, lanes, columns, vehicle_m=6.7, listed=True, **choices):
    """Noisy half-minutes on a fast road. Returns them, and their flow and density over the true."""
    lanes, random = np.array(lanes), np.random.default_rng(0)
    shape = 20, len(lanes)
    speed = random.uniform(70, 85, shape)
    flow = 120 * np.round(random.uniform(5, 12, shape) * lanes)
    density = flow / speed / lanes
    share = density * vehicle_m / 1000 * random.lognormal(0, 0.05, shape)
    ids = [f"S{at}" for at in range(len(lanes))]
    times = [f"06:{at // 2:02d}:{at % 2 * 30:02d}" for at in range(20)]
    sites = [f"S{at},10.{at},50,{count * listed or ''}" for at, count in enumerate(lanes)]
    files = {
        "list.csv": "\n".join(["site,lon,lat,lanes", *sites]),
        "a.csv": s.long(columns(flow, density, speed, share, lanes), times, ids, "site"),
    }
    dataset = s.load(s.write(folder, files), **choices)
    return dataset, (np.median(dataset.flow / flow), np.median(dataset.density / density))


TWO, MIXED = [2, 2], [1, 2, 3, 4, 3, 2]
RIGHT = pytest.approx((1, 1), rel=0.03)


@pytest.mark.parametrize(
    ("lanes", "columns", "key"),
    [
        (
            TWO,
            lambda q, k, v, o, n: {"flow": q, "occ": (1800 * o).round(), "kph": v},
            "occupancy_unit",
        ),
        (
            TWO,
            lambda q, k, v, o, n: {"flow": q, "occ": (1000 * o).round(), "kph": v},
            "occupancy_unit",
        ),
        (TWO, lambda q, k, v, o, n: {"flow": q, "occ": (1e4 * o).round()}, "occupancy_unit"),
        (TWO, lambda q, k, v, o, n: {"flow_vph": q, "speed": (10 * v).round()}, "speed_unit"),
        (TWO, lambda q, k, v, o, n: {"flow": q / n, "occ": o, "kph": v}, "flow_per"),
        (TWO, lambda q, k, v, o, n: {"flow": q / n, "k": k, "occ": o, "kph": v}, "flow_per"),
        (MIXED, lambda q, k, v, o, n: {"flow": q / n, "occ": o}, "flow_per"),
        (MIXED, lambda q, k, v, o, n: {"flow": q / n, "k": k * n}, "flow_per"),
        (MIXED, lambda q, k, v, o, n: {"flow_vphpl": q / n, "k": k * n}, "density_per"),
    ],
)
def test_noisy_loops_give_their_units_away(tmp_path, lanes, columns, key):
    choices = {"density_from": "occupancy"} if key == "occupancy_unit" else {}
    dataset, ratios = loops(tmp_path, lanes, columns, **choices)
    assert ratios == RIGHT and s.warned(dataset, f'Import choice "{key}"')


def counted(flow, density, speed, share, lanes):
    return {"volume": flow / 120, "occupancy": 100 * share, "speed": speed}


@pytest.mark.parametrize("vehicle_m", [4.6, 11])
def test_short_or_long_vehicles_change_no_unit(tmp_path, vehicle_m):
    assert loops(tmp_path, TWO, counted, vehicle_m)[1] == RIGHT


@pytest.mark.parametrize("lanes", [2, 3])
def test_lanes_that_are_not_given_change_no_unit_and_are_found(tmp_path, lanes):
    dataset, ratios = loops(tmp_path, [lanes] * 2, counted, listed=False)
    assert ratios == pytest.approx((1, lanes), rel=0.03)
    assert s.warned(dataset, f'"default_lanes" as {lanes}')
    dataset, ratios = loops(tmp_path, [lanes] * 2, counted, listed=False, default_lanes=lanes)
    assert ratios == RIGHT and not s.warned(dataset, "disagree")


def test_one_site_in_another_unit_is_named(tmp_path):
    dataset, _ = loops(
        tmp_path,
        MIXED,
        lambda q, k, v, o, n: {"flow": q / np.where(n == 4, 4, 1), "k": k, "kph": v},
    )
    assert s.warned(dataset, "0.25 times the product of density and speed on 'S3'")


def test_one_site_in_mph_beside_occupancy_is_named_with_its_cure(tmp_path):
    def columns(flow, density, speed, share, lanes):
        return {"flow": flow, "occ": share, "kph": speed / np.where(lanes == 4, MILE, 1)}

    assert s.warned(loops(tmp_path, MIXED, columns)[0], "'S3' may mix up mph and km/h")
    cured, ratios = loops(tmp_path, MIXED, columns, density_from="occupancy")
    assert ratios == RIGHT and not s.warned(cured, "disagree")


def test_occupancies_that_round_to_one_percent_raise_no_doubt(tmp_path):
    night = {"flow_vph": FLOW / 20, "occupancy": FLOW * 0 + 1, "speed_kmh": SPEED}
    assert not s.warned(s.load_table(tmp_path, s.long(night)), "disagree")


def test_a_doubt_between_scans_and_hundredths_is_told(tmp_path):
    table = s.long({"volume": FLOW / 12, "occupancy": OCCUPANCY * 180})
    assert s.warned(s.load_table(tmp_path, table), "may be as scans")
    s.assert_traffic(s.load(tmp_path, occupancy_unit="scans"))


def test_tenths_under_a_heading_in_whole_units_are_named_with_their_cure(tmp_path):
    dataset = s.load_table(tmp_path, s.long({"flow_vph": FLOW, "speed_kmh": SPEED * 10}))
    assert s.warned(dataset, 'tenths. (Import choice "speed_unit"')
    s.assert_traffic(s.load(tmp_path, speed_unit="0.1km/h"))


def test_impossible_speeds_are_written_out(tmp_path):
    dataset = s.load_table(tmp_path, s.long({"flow_vph": FLOW, "speed_kmh": FLOW * 0 + 6000}))
    assert s.warned(dataset, "6,000 km/h")


def test_with_no_speed_an_impossible_unit_is_named_with_its_cure(tmp_path):
    table = s.long({"count": FLOW / 12, "occupancy (%)": OCCUPANCY / 100})
    assert s.warned(s.load_table(tmp_path, table), '"occupancy_unit" as fraction')
    s.assert_traffic(s.load(tmp_path, occupancy_unit="fraction"))


def test_where_both_may_be_per_lane_one_choice_says_so(tmp_path):
    table = s.long({"flow": FLOW / LANES, "density": DENSITY, "speed_kmh": SPEED})
    assert s.warned(s.load_table(tmp_path, table), 'per lane. (Import choice "flow_per"')
    s.assert_traffic(s.load(tmp_path, flow_per="lane"))


def test_a_stated_unit_is_kept_and_questioned(tmp_path):
    table = s.long({"flow_vph": FLOW, "density_vpkpl": DENSITY, "speed_kmh": SPEED / MILE})
    dataset = s.load_table(tmp_path, table)
    s.assert_traffic(dataset)
    assert s.warned(dataset, "1.61 times") and s.warned(dataset, "would agree")
    assert s.load(tmp_path, speed_unit="mph").warnings == ()


def test_speeds_overrule_the_native_layouts_units(tmp_path):
    s.native(tmp_path, {"speed_kmh.csv": s.wide(SPEED)})
    assert load_dataset(tmp_path).warnings == ()
    dataset = load_dataset(s.write(tmp_path, {"flow.csv": s.wide(FLOW / 12)}))
    s.assert_traffic(dataset)
    assert s.warned(dataset, "counts per 300 s")


def test_a_flow_table_with_no_density_table_has_its_unit_reported(tmp_path):
    dataset = load_dataset(
        s.roads(tmp_path, {"flow.csv": s.wide(FLOW), "speed.csv": s.wide(SPEED * 2)})
    )
    np.testing.assert_array_equal(dataset.flow, FLOW)
    assert s.warned(dataset, "Flow has no unit in flow.csv")
