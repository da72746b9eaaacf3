import numpy as np
import pytest
from scipy.spatial.distance import pdist

from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.errors import InputError
from tests.cities import quick


@pytest.fixture(scope="module")
def study(city):
    return Study(city)


@pytest.mark.parametrize("selector", SELECTORS)
@pytest.mark.parametrize("seed", range(6))
def test_no_selector_breaks_a_constraint(study, selector, seed):
    rng, network = np.random.default_rng(seed), study.dataset.network
    ids = rng.permutation(network.link_ids).tolist()
    keep, exclude, spacing = ids[: seed % 2], ids[2:25], float(rng.choice([0, 100, 450]))
    costs = dict(zip(ids, rng.uniform(1, 6, len(ids)), strict=True))
    budget = {"money": 20} if seed % 3 else {"budget": 6}
    result = study.run(
        quick(
            selector=selector,
            reconstructor="none",
            keep=keep,
            exclude=exclude,
            min_spacing=spacing,
            costs=costs,
            **budget,
        )
    )
    chosen = [network.link_ids[link] for link in result.selection.links]
    assert chosen[: len(keep)] == keep and len(set(chosen)) == len(chosen)
    assert not set(chosen) & set(exclude)
    assert pdist(network.map_midpoints[result.selection.links]).min() >= spacing
    assert result.cost == pytest.approx(sum(costs[link] for link in chosen[len(keep) :]))
    if "money" not in budget:
        assert len(chosen) == 6
    else:
        assert result.cost <= 20
        if not spacing:
            assert result.cost + min(costs[i] for i in set(ids) - {*chosen, *exclude}) > 20


@pytest.mark.parametrize("selector", ["nmi", "variance", "volume"])
def test_money_at_one_price_buys_the_same_sensors_as_a_count_but_shuns_a_dear_link(study, selector):
    def links(**options):
        return study.run(quick(selector=selector, **options)).selection.links.tolist()

    counted = links(budget=5)
    assert links(money=0.5, default_cost=0.1) == counted
    assert counted[0] not in links(money=5, costs={f"L{counted[0]}": 4.9})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": ["L1"], "exclude": ["L1"]}, "'L1' is both kept and excluded"),
        ({"sensors": ["L1"], "exclude": ["L1"]}, "both hand-picked and excluded"),
        ({"keep": ["L1", "L2"], "budget": 1}, "2 are to be kept"),
        ({"keep": ["nowhere"]}, "no link 'nowhere'"),
        ({"exclude": [f"L{n}" for n in range(78)]}, "only 2 usable links"),
        ({"min_spacing": 1500}, "found a place 1500 m"),
        ({"money": 1, "default_cost": 2}, "buys no sensor"),
        ({"costs": {"L1": 0}}, "'L1' is not above zero"),
        ({"sensors": []}, "empty"),
    ],
)
def test_conflicting_constraints_get_a_message(study, options, message):
    with pytest.raises(InputError, match=message):
        study.run(quick(**options))


def test_existing_sensors_that_stand_too_close_are_pointed_out(study):
    assert "'L0', 'L1'" in study.run(quick(4, keep=["L0", "L1"], min_spacing=300)).notes[0]


def test_a_hand_picked_set_scores_like_the_same_set_from_a_selector(study):
    chosen = study.run(quick(selector="variance"))
    picked = study.run(quick(sensors=[f"L{link}" for link in chosen.selection.links]))
    assert repr(picked.evaluation.scores) == repr(chosen.evaluation.scores)
