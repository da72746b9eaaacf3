import numpy as np
import pytest

from nmi_desktop.ui.report.sheets import choose_sheets, least_scales, scale_in

FRAME = (600, 800)


def sheets_for(points, overview_scale=0.03):
    needed = least_scales(points)
    crowded = needed > overview_scale
    return choose_sheets(points, needed, crowded, FRAME), needed, crowded


def test_each_crowded_sensor_is_on_one_sheet_whose_scale_gives_it_room():
    rng = np.random.default_rng(0)
    towns = [rng.normal(centre, 700, (200, 2)) for centre in ((0, 0), (12_000, 3000))]
    points = np.concatenate([*towns, rng.uniform(-8000, 20_000, (60, 2))])
    sheets, needed, crowded = sheets_for(points)
    listed = np.concatenate([sheet.sensors for sheet in sheets])
    assert len(set(listed)) == len(listed) and set(np.flatnonzero(crowded)) <= set(listed)
    assert 2 <= len(sheets) <= len(points) / 15
    for sheet in sheets:
        assert scale_in(FRAME, sheet.bounds) >= needed[sheet.sensors].max()
        own = points[sheet.sensors]
        assert ((own >= sheet.bounds[:2]) & (own <= sheet.bounds[2:])).all()


@pytest.mark.parametrize(
    ("points", "letters"),
    [([(0, 0)], ""), ([(0, 0), (1, 0)], ""), ([(0, 0)] * 9, "A")],
)
def test_few_sensors_need_no_sheet_and_those_on_one_spot_share_one(points, letters):
    assert "".join(sheet.letter for sheet in sheets_for(np.array(points, float))[0]) == letters
