"""Who drives where, and when: a gravity model with a morning peak."""

from dataclasses import dataclass, replace

import numpy as np
from network import Network


@dataclass(frozen=True)
class Morning:
    """What sets one morning apart. Times are hours after 05:00; places are in km."""

    seed: int
    trips: int
    peaks: list[tuple[float, float, float]]  # time, spread, height above the base level of 1
    job_centres: list[tuple[float, float, float, float]]  # x, y, spread, share of all jobs
    homes_lean: tuple[float, float]  # the side of town that sends more trips, per km
    speed_factor: float = 1.0  # on every link's free speed


MORNINGS = {
    1: Morning(
        seed=1,
        trips=396_000,
        peaks=[(2.75, 0.85, 2.6)],
        job_centres=[(-0.2, 0, 1.3, 0.30), (1.3, -4.6, 1.1, 0.07), (-5.6, 0, 1.1, 0.07)],
        homes_lean=(0, 0.03),
    ),
    2: Morning(
        seed=2,
        trips=372_000,
        peaks=[(2.2, 0.55, 1.9), (3.4, 0.55, 2.5)],
        job_centres=[(-0.2, -0.2, 1.3, 0.26), (-1.6, 4.4, 1.1, 0.09), (-5.6, 0, 1.1, 0.10)],
        homes_lean=(-0.02, -0.04),
    ),
}


def usual(seed: int) -> Morning:
    """An ordinary working day: its total, its peak and its pattern all vary a little."""
    rng = np.random.default_rng(seed)
    centres = [*MORNINGS[1].job_centres, MORNINGS[2].job_centres[1]]
    return Morning(
        seed=seed,
        trips=int(rng.uniform(345, 395)) * 1000,
        peaks=[(rng.uniform(2.5, 3.0), rng.uniform(0.75, 0.95), rng.uniform(2.2, 2.6))],
        job_centres=[(*place, 0.85 * part * rng.uniform(0.7, 1.3)) for *place, part in centres],
        homes_lean=tuple(rng.uniform(-0.04, 0.04, 2)),
    )


def _event(morning: Morning) -> Morning:
    return replace(morning, job_centres=[*morning.job_centres, (-3.5, -3.0, 0.6, 0.08)])


DAYS = {
    "day-01": usual(101),
    "day-02": usual(102),
    "day-03 rain": replace(usual(103), trips=340_000, speed_factor=0.85),
    "day-04": usual(104),
    "day-05 event": _event(usual(105)),
    "day-06 holiday": replace(usual(106), trips=240_000, peaks=[(3.8, 1.1, 1.2)]),
    "day-07": usual(107),
    "day-08": usual(108),
    "day-09 two peaks": replace(usual(109), peaks=MORNINGS[2].peaks),
    "day-10": usual(110),
    "day-11 heavy": replace(usual(111), trips=415_000),
    "day-12": usual(112),
}
# More than the streets can carry: the queues never clear. The demo is only tested on it.
GRIDLOCK = replace(usual(113), trips=520_000)
GATEWAY_ORIGINS, GATEWAY_DESTINATIONS = 0.13, 0.06  # shares of all trips
DETERRENCE = 7.0  # km over which the pull of a destination falls by a factor of e
SHORTEST_DRIVE = 1.0  # km


def departure_times(morning: Morning, count: int, rng: np.random.Generator) -> np.ndarray:
    hours = np.arange(0, 7 * 3600) / 3600
    # The base level fades to a trickle, so that the queues clear well before noon.
    rate = np.interp(hours, [0, 1.2, 4.4, 5.6, 7], [0.15, 1, 1, 0.25, 0.1])
    for time, spread, height in morning.peaks:
        rate += height * np.exp(-0.5 * ((hours - time) / spread) ** 2)
    return np.sort(rng.choice(len(hours), count, p=rate / rate.sum()))


def draw_trips(network: Network, morning: Morning, platoon: int) -> np.ndarray:
    """Return one row per platoon: origin node, destination node, departure in seconds."""
    rng = np.random.default_rng(morning.seed)
    streets = network.street_nodes()
    zones = np.array(streets + network.gateways)
    xy = np.array(network.nodes)[zones]
    inside = xy[: len(streets)]

    def share(weights: np.ndarray) -> np.ndarray:
        weights = weights * rng.lognormal(0, 0.35, len(weights))
        return weights / weights.sum()

    def with_gateways(weights: np.ndarray, outside: float) -> np.ndarray:
        return np.r_[(1 - outside) * weights, outside * share(np.ones(len(network.gateways)))]

    # A suburban node stands for more land, and so for more homes, than a downtown one.
    land = np.clip(np.hypot(*inside.T), 1.5, 5)
    homes = share(land * np.exp(inside @ morning.homes_lean))
    jobs = share(land) * (1 - sum(part for *_, part in morning.job_centres))
    for x, y, spread, part in morning.job_centres:
        jobs += part * share(np.exp(-0.5 * (np.hypot(*(inside - (x, y)).T) / spread) ** 2))

    distance = np.linalg.norm(xy[:, None] - xy, axis=2)
    pull = with_gateways(jobs, GATEWAY_DESTINATIONS) * np.exp(-distance / DETERRENCE)
    pull[distance < SHORTEST_DRIVE] = 0
    table = with_gateways(homes, GATEWAY_ORIGINS)[:, None] * pull / pull.sum(axis=1, keepdims=True)

    count = morning.trips // platoon
    origin, destination = np.divmod(rng.choice(table.size, count, p=table.ravel()), len(zones))
    return np.c_[zones[origin], zones[destination], departure_times(morning, count, rng)]
