import numpy as np
import pytest

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.formats.more_traffic import load_traffic


@pytest.mark.parametrize(
    ("folder", "links", "intervals", "place"),
    [
        ("aimsun", 7, 36, None),
        ("dynasmart-chicago", 4805, 0, (-87.7, 41.9)),
        ("gmns-lima", 6095, 0, (-84.1, 40.7)),
        ("sumo-bologna", 243, 90, (11.3, 44.5)),
        ("sumo-dublin", 147, 48, (-6.4, 53.3)),
    ],
)
def test_every_format_opens_in_the_right_place(shared_data, folder, links, intervals, place):
    dataset = load_dataset(shared_data / "formats" / folder)
    assert dataset.flow.shape == (intervals, links)
    middle = np.median(dataset.network.longitude_latitude(np.arange(links)), axis=0)
    np.testing.assert_allclose(middle, place or (np.nan, np.nan), atol=0.15)
    assert np.median(dataset.network.length_km) < 7


def test_pems_gives_the_mfd_of_its_native_copy(shared_data):
    native, pems = (load_dataset(shared_data / name) for name in ("i5-north", "formats/pems"))
    assert native.warnings == ()
    np.testing.assert_array_equal(pems.times, native.times)
    np.testing.assert_allclose(pems.mfd.flow, native.mfd.flow, rtol=1e-6)
    np.testing.assert_allclose(pems.mfd.density, native.mfd.density, atol=0.005)
    assert len(pems.network.edges) == len(native.network.edges)
    readings = load_traffic([shared_data / "formats/pems"], native)
    np.testing.assert_array_equal(readings.flow, native.flow)


def test_dynasmart_gives_the_network_of_its_native_copy(shared_data):
    native = load_dataset(shared_data / "chicago")
    original = load_dataset(shared_data / "formats/dynasmart-chicago").network
    assert native.warnings == ()
    assert original.link_ids == native.network.link_ids
    np.testing.assert_array_equal(original.lanes, native.network.lanes)
    np.testing.assert_allclose(
        np.maximum(original.length_km, 0.06), native.network.length_km, atol=1e-4
    )
