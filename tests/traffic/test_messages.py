import ast
import re
from pathlib import Path

import pytest

import nmi_desktop
from nmi_desktop.traffic import messages
from nmi_desktop.traffic.display_units import METRIC, US
from nmi_desktop.traffic.messages import in_units

STREET = "'100 m Road, 30 km/h' and '5 km'"


@pytest.mark.parametrize(
    ("message", "amounts"),
    [
        (messages.assumed_length(0.5), ["0.311 mi"]),
        (f"5 km.shp {messages.ends_joined(1)}", ["3.28 ft", "5 km.shp"]),
        (f"{messages.none_in_reach(50)} {messages.nearest_detector(1500)}", ["164 ft", "4,921 ft"]),
        (messages.matched_by_position("3 detectors", 0), ["0 ft"]),
        (messages.from_occupancy(6.7), ["22 ft"]),
        (
            messages.implausible_density(300, "2 readings", 1000, STREET),
            ["483 veh/mi/lane", "1,609 veh/mi/lane", STREET],
        ),
        (messages.implausible_speed(2e3), ["1,243 mph"]),
        (messages.spacing_unmet(3, 1200, 304.8), ["3 of 1,200", "1,000 ft"]),
        (messages.spacing_broken(1e6, STREET), ["3,280,840 ft", STREET]),
        (messages.density_too_high(250, "06:00"), ["402 veh/mi/lane"]),
        (messages.density_stuck(1e-5, 12, "06:00"), ["1.61e-05 veh/mi/lane"]),
        (f"Density in {STREET} was read as veh/km.", [STREET, "veh/km."]),
    ],
)
def test_amounts_are_converted_and_names_are_not(message, amounts):
    assert in_units(message, METRIC) == message
    rest = in_units(message, US)
    for amount in amounts:
        assert amount in rest
        rest = rest.replace(amount, "")
    assert not re.search(r"\bkm\b|\d m\b", rest)


def test_no_other_module_puts_a_metric_unit_after_a_number():
    found = [
        f"{path.name}:{node.lineno}"
        for path in Path(nmi_desktop.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.JoinedStr)
        for part in node.values[1:]
        if isinstance(part, ast.Constant) and re.match(r"\s(veh/|lane-)?(km|m)\b", part.value)
    ]
    assert found == []
