import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.sparse import csgraph, csr_array

from nmi_desktop.formats.regions import read_regions, regions_named_by
from nmi_desktop.study.runs.field import estimate_field
from nmi_desktop.study.runs.notes import notes_on
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.partition import partition
from tests.cities import grid_network, quick, several_days, small_city, with_values


def pieces(network, links):
    nodes = np.unique(network.from_nodes + network.to_nodes, return_inverse=True)[1].reshape(2, -1)
    starts, ends = nodes[:, links]
    graph = csr_array((np.ones(len(links)), (starts, ends)), (nodes.max() + 1,) * 2)
    return len(set(csgraph.connected_components(graph, directed=False)[1][starts]))


def east_and_west(network, border=0):
    sides = np.where(network.map_midpoints[:, 0] > border, "East", "West")
    return dict(zip(network.link_ids, sides, strict=True))


@pytest.mark.parametrize("count", [1, 2, 3, 5, 8])
def test_found_regions_are_connected_and_of_like_size(count):
    network = grid_network(12)
    congestion = np.random.default_rng(count).gamma(2, 1, len(network))
    region = partition(network, congestion, network.lane_km, count)
    shares = np.bincount(region, network.lane_km) / network.lane_km.sum() * count
    assert len(shares) == count and shares.min() > 0.5 and shares.max() < 1.7
    assert {pieces(network, np.flatnonzero(region == n)) for n in range(count)} == {1}


@pytest.mark.parametrize("axis", [0, 1])
def test_the_border_follows_the_congestion(axis):
    network = grid_network(14)
    jammed = network.map_midpoints[:, axis] > 250
    region = partition(network, np.where(jammed, 8.0, 2.0), network.lane_km, 2)
    assert max((region == jammed).mean(), (region != jammed).mean()) > 0.95


@pytest.mark.parametrize("count", [2, 7, 24])
def test_lone_detectors_are_divided_by_place(count):
    network = grid_network(3)
    nodes = [tuple(f"{end}{link}" for link in network.link_ids) for end in "ab"]
    network = replace(network, from_nodes=nodes[0], to_nodes=nodes[1])
    region = partition(network, np.full(24, np.nan), np.ones(24), count)
    assert set(region) == set(range(count))


@pytest.mark.parametrize("reconstructor", ["kriging", "scaling", "pca"])
def test_a_regions_figures_are_those_of_its_links(reconstructor):
    city = several_days(6, 5)
    network, study = city.network, Study(city)
    result = study.run(quick(10, reconstructor=reconstructor, regions=east_and_west(network)))
    estimate, held_out = study.estimate(result), result.split.held_out_days(city)
    assert result.regions.names == ("East", "West")
    east, region = network.map_midpoints[:, 0] > 0, result.by_region[0]
    true, guess = (
        np.c_[
            source.density[:, east] @ network.lane_km[east],
            source.flow[:, east] @ network.length_km[east],
        ]
        / network.lane_km[east].sum()
        for source in (city, estimate)
    )
    np.testing.assert_allclose(region.evaluation.estimated.stacked, guess, 1e-4)
    errors = []
    for day in np.array(city.days)[held_out]:
        a, b = true[day.intervals], guess[day.intervals]
        peaks = np.sort(a[:, 0])[-3:].mean(), a[:, 1].max()
        errors.append(np.sqrt((((a - b) / peaks) ** 2).sum(axis=1).mean()))
    assert region.new_day.scores.joint == pytest.approx(np.mean(errors), rel=1e-3)
    assert (np.abs(true - guess) <= region.evaluation.margin.stacked).mean() > 0.75


def test_the_variance_selector_starves_no_region():
    # Deep enough that traffic from the busy side is not expected to divert into all of it.
    city = small_city(11, 60)
    quiet = city.network.map_midpoints[:, 0] > 500
    city = with_values(city, lambda table: table.__imul__(np.where(quiet, 0.1, 1)))
    study, regions = Study(city), east_and_west(city.network, 500)
    plain, aimed = (study.run(quick(16, selector="variance", regions=r)) for r in (None, regions))
    assert quiet[plain.selection.links].sum() <= 1 and quiet[aimed.selection.links].sum() >= 5
    same = study.run(quick(sensors=[f"L{n}" for n in plain.selection.links], regions=regions))
    assert aimed.by_region[0].new_day.scores.joint < 0.8 * same.by_region[0].new_day.scores.joint


def test_links_in_no_region_and_regions_without_data_or_sensors_are_named():
    city = with_values(small_city(), lambda table: table.__setitem__((..., 3), np.nan))
    regions = {"L1": "Ward 10", "L2": "Ward 2", "L3": "Blank"}
    study = Study(city)
    result = study.run(quick(sensors=["L1", "L40"], regions=regions))
    notes = " ".join(notes_on(city, result))
    assert result.regions.names == ("Blank", "Ward 2", "Ward 10")
    for words in ("77 of 80 links lie in no", "'Blank' has no link with data", "'Ward 2' has no s"):
        assert words in notes
    assert np.isnan(result.by_region[0].new_day.scores.joint)
    field = estimate_field(study, result, small_city(seed=1))
    np.testing.assert_allclose(field.by_region["Ward 10"][0].density, field.readings.density[:, 1])


def test_adding_regions_does_not_train_again(city):
    study = Study(city)
    plain, divided = (study.run(quick(reconstructor="ignnk", regions=r)) for r in (None, 2))
    assert divided.parameters is plain.parameters and len(divided.by_region) == 2


def test_polygons_take_the_links_whose_middle_they_hold(tmp_path):
    network = grid_network(5)
    boxes = {"West": (9, 49, 10.012, 51), "Middle": (10.005, 49, 10.018, 51), "Sea": (0, 0, 1, 1)}
    features = [
        {
            "type": "Feature",
            "properties": {"area_km": 4, "WARD_NAME": name},
            "geometry": shapely.box(*box).__geo_interface__,
        }
        for name, box in boxes.items()
    ]
    path = tmp_path / "wards.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    membership, notes = read_regions(path, network)
    east = network.longitude_latitude(np.arange(80))[:, 0]
    expected = {
        link: "West" if x < 10.012 else "Middle"
        for link, x in zip(network.link_ids, east, strict=True)
        if x < 10.018
    }
    assert dict(membership) == expected
    assert "overlap on" in notes[0] and "'Sea' holds no link" in notes[1]


def test_a_table_a_number_or_an_attribute_names_regions_too(tmp_path):
    network, path = grid_network(3), tmp_path / "table.csv"
    path.write_text("link_id;Region\nL1;007\nL2; Nord \nL3;\n")
    assert regions_named_by(str(path), network) == ({"L1": "007", "L2": "Nord"}, [])
    assert regions_named_by("4", network) == (4, [])
    assert set(regions_named_by("facility_type", network)[0].values()) == {"arterial", "local"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("link_id,region\nX9,a\n", "no link 'X9'"),
        ("link_id,region\nL1,\n", "puts no link in any region"),
        ("link_id,ward\nL1,a\n", "holds no polygons"),
        (None, "There is no file"),
    ],
)
def test_bad_regions_get_a_message(tmp_path, text, message):
    if text:
        (tmp_path / "r.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        regions_named_by(str(tmp_path / "r.csv"), grid_network(3))
