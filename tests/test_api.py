import json

import pandas as pd
import pytest

import nmi_desktop
from nmi_desktop.cli import main
from tests.cities import several_days, small_city, write_native


def test_the_public_names():
    assert dir(nmi_desktop) == [
        "Data",
        "InputError",
        "Run",
        "__version__",
        "export",
        "load",
        "run",
        "sweep",
    ]


def test_a_notebook_loads_runs_sweeps_and_exports(city, tmp_path):
    data = nmi_desktop.load(write_native(city, tmp_path / "monday"))
    tuesday = nmi_desktop.load(write_native(small_city(seed=1), tmp_path / "tuesday"))
    run = nmi_desktop.run(
        data, budget=6, selector="variance", reconstructor="kriging", keep=["L4"], test_on=tuesday
    )
    assert data.summary["links"] == 80 and run.sensors["link_id"][0] == "L4"
    assert run.sensors.crs == "EPSG:4326" and run.sensors.geometry[0] == city.network.geometry[4]
    assert run.scores.index.tolist() == ["train", "validation", "test", "all", "test_on", "new_day"]
    assert run.days["subset"].tolist() == ["mixed", "test_on"]
    pd.testing.assert_series_equal(run.flow["L4"], data.flow["L4"])
    assert run.density.shape == data.density.shape and len(run.mfd) == 96 and run.notes == []

    table = nmi_desktop.sweep(data, budgets=["5%", 6], methods=["variance+kriging"], keep=["L4"])
    assert table["test_joint"][1] == pytest.approx(run.scores.loc["test", "joint"])

    nmi_desktop.export(run, tmp_path / "sensors.csv")
    assert (
        pd.read_csv(tmp_path / "sensors.csv")["link_id"].tolist() == run.sensors["link_id"].tolist()
    )
    nmi_desktop.export(run, tmp_path / "plan.nmiproj")
    pd.testing.assert_frame_equal(nmi_desktop.load(tmp_path / "plan.nmiproj").flow, data.flow)


def test_editing_a_table_does_not_change_the_data_and_mistakes_are_input_errors(city, tmp_path):
    data = nmi_desktop.load(write_native(city, tmp_path))
    table = data.flow
    table.iloc[:] = -1
    assert data.flow.to_numpy().min() >= 0
    with pytest.raises(nmi_desktop.InputError, match="no setting 'gama'"):
        nmi_desktop.run(data, gama=0.1)
    with pytest.raises(nmi_desktop.InputError, match="only selected sensors"):
        _ = nmi_desktop.run(data, reconstructor="none").scores


def test_a_path_to_test_on_is_read_as_the_data_was(tmp_path):
    first, later = (write_native(small_city(3, 28), tmp_path / name) for name in "ab")
    (tmp_path / "mine.json").write_text('{"flow_per": "lane"}')
    data = nmi_desktop.load(first, choices=tmp_path / "mine.json")
    run = nmi_desktop.run(data, test_on=later, selector="volume", reconstructor="kriging")
    assert any("same traffic" in note for note in run.notes)
    nmi_desktop.export(run, tmp_path / "plan.nmiproj")
    with pytest.warns(UserWarning, match="holds its own data"):
        nmi_desktop.load(tmp_path / "plan.nmiproj", traffic=later)


@pytest.mark.parametrize(
    ("days", "dropped", "source", "worst"),
    [
        (5, (), "days", "joint"),
        (5, ("density",), "days", "flow_share"),
        (1, (), "disturbed", None),
        (1, ("density", "flow"), "sampling", None),
    ],
)
def test_new_day_is_that_of_the_metrics_and_has_the_worst_day(
    tmp_path, days, dropped, source, worst
):
    folder = write_native(several_days(days), tmp_path / "city")
    for table in dropped:
        (folder / f"{table}.csv").unlink()
    assert (
        main(
            [
                "run",
                str(folder),
                "--out",
                str(tmp_path / "out"),
                "--budget",
                "6",
                "--selector",
                "stratified",
                "--reconstructor",
                "scaling",
            ]
        )
        == 0
    )
    metrics = json.loads((tmp_path / "out" / "metrics.json").read_text())
    run = nmi_desktop.run(
        nmi_desktop.load(folder), budget=6, selector="stratified", reconstructor="scaling"
    )
    assert run.new_day == metrics["new_day"] and run.new_day["from"] == source
    if worst:
        held_out = run.days[run.days["subset"] != "train"]
        assert run.new_day[f"worst_{worst}"] == pytest.approx(held_out[worst].max())
