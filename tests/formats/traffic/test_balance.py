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
    ],
)
def test_the_other_quantities_give_a_unit_away(tmp_path, columns, key):
    dataset = s.load_table(tmp_path, s.long(columns))
    s.assert_traffic(dataset)
    assert s.warned(dataset, f'"{key}"') and not s.warned(dataset, "disagree")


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
