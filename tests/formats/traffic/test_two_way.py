import numpy as np
import pytest

from tests.formats import samples as s

NAN = np.nan
ONE_WAY = "007,6:00,E,600,50\n007,7:00,E,600,50\n"


def table(direction, header="link_id,time,direction,count,speed_kmh"):
    return f"{header}\n12,6:00,{direction},900,50\n12,7:00,{direction},900,50\n"


@pytest.mark.parametrize("direction", ["Both", "EB/WB", "two-way", "Beide Richtungen", "Total"])
def test_a_total_is_left_out_among_counts_of_one_direction(tmp_path, direction):
    dataset = s.load_table(tmp_path, table(direction) + ONE_WAY)
    np.testing.assert_array_equal(dataset.flow[0], [600, NAN, NAN])
    assert s.warned(dataset, '"two_way_counts"')


def test_the_choice_halves_a_total_or_keeps_it_whole(tmp_path):
    halved = s.load_table(tmp_path, table("Both") + ONE_WAY, two_way_counts="halve")
    s.assert_traffic(halved, [[600, 450, 450]] * 2, [[6, 9, 3]] * 2)
    whole = s.load(tmp_path, two_way_counts="whole")
    np.testing.assert_array_equal(whole.flow[0], [600, 900, NAN])


@pytest.mark.parametrize(
    "files",
    [
        {"a.csv": table("x", "link_id,time,note,Volume (both directions),speed_kmh")},
        {
            "a.csv": table("x", "site,time,note,count,speed_kmh"),
            "list.csv": "site,lon,lat,direction\n12,10.01,50,E\n12,10.01,50,W\n",
        },
    ],
    ids=["by the heading", "by the list"],
)
def test_totals_alone_are_asked_about(tmp_path, files):
    assert s.asked(s.roads(tmp_path, files)) == "two_way_counts"
    halved = s.load(tmp_path, two_way_counts="halve")
    s.assert_traffic(halved, [[NAN, 450, 450]] * 2, [[NAN, 9, 3]] * 2)


def test_a_count_with_no_direction_on_a_two_way_line_is_reported(tmp_path):
    links = "link_id,from_node_id,to_node_id,directed,length,lanes\n12,2,3,false,0.5,1\n"
    s.roads(tmp_path, {"link.csv": links, "a.csv": "link_id,time,count\n12,6:00,90\n12,7:00,90"})
    assert s.warned(s.load(tmp_path), '"two_way_counts"')
    assert s.load(tmp_path, two_way_counts="halve").flow.tolist() == [[45, 45]] * 2
