import numpy as np
import pytest

from tests.formats import samples as s

TIMES = [f"{6 + n // 12:02}:{n % 12 * 5:02}" for n in range(24)]
COUNTS = np.random.default_rng(0).integers(20, 60, (24, 3)).astype(float)
# Nothing tells what came before the first reading.
FLOW = np.vstack([np.full(3, np.nan), 12 * COUNTS[1:]])


@pytest.mark.parametrize(("heading", "start"), [("count", 480_000), ("count (cumulative)", 0)])
def test_running_totals_by_their_size_or_their_heading(tmp_path, heading, start):
    dataset = s.load_table(tmp_path, s.long({heading: start + COUNTS.cumsum(axis=0)}, TIMES))
    np.testing.assert_array_equal(dataset.flow, FLOW)


def test_a_reset_or_a_gap_is_no_count(tmp_path):
    totals = np.vstack([9000 + COUNTS[:20].cumsum(axis=0), COUNTS[20:].cumsum(axis=0)])
    kept = np.arange(24) != 5
    table = s.long({"volume": totals[kept]}, np.array(TIMES)[kept])
    expected = np.where(np.isin(np.arange(24), [6, 20])[:, None], np.nan, FLOW)
    np.testing.assert_array_equal(s.load_table(tmp_path, table).flow, expected[kept])


def test_totals_that_could_be_flows_are_named_with_their_cure(tmp_path):
    dataset = s.load_table(tmp_path, s.long({"flow": COUNTS.cumsum(axis=0)}, TIMES))
    np.testing.assert_array_equal(dataset.flow, COUNTS.cumsum(axis=0))
    assert s.warned(dataset, 'running totals. (Import choice "flow_unit"')
    np.testing.assert_array_equal(s.load(tmp_path, flow_unit="cumulative").flow, FLOW)
