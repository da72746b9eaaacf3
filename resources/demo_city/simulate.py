"""Drive the trips through the network in UXsim, and measure every link each minute."""

from collections import defaultdict

import numpy as np
import uxsim
from network import Link, Network, heading_at

MINUTES = 420
PLATOON = 4  # vehicles that move as one
REACTION_TIME = 1.5  # s
STEP = PLATOON * REACTION_TIME  # s; UXsim's time step
JAM_DENSITY = 150  # veh/km/lane


def _phases(approaches: list[Link]) -> list[int]:
    """Give phase 0 to the widest approach and those in line with it, and 1 to the rest."""
    headings = [heading_at(link.line, link.line.length) for link in approaches]
    main = headings[int(np.argmax([link.lanes for link in approaches]))]
    return [int(abs(heading @ main) < 0.75) for heading in headings]


def _add_network(world: uxsim.World, network: Network, speed_factor: float) -> None:
    approaches = defaultdict(list)
    for link in network.links:
        approaches[link.end].append(link)
    rng = np.random.default_rng(0)  # the signals are part of the city, not of the morning
    streets = set(network.street_nodes())
    phase: dict[Link, int] = {}
    for node, (x, y) in enumerate(network.nodes):
        links = approaches[node]
        phases = _phases(links)
        greens = [0]
        if node in streets and len(links) > 2 and any(phases):
            lanes = [
                max(link.lanes for link, p in zip(links, phases, strict=True) if p == turn)
                for turn in (0, 1)
            ]
            greens = [42, 24] if lanes[0] > lanes[1] else [36, 36]
            phase.update(zip(links, phases, strict=True))
        world.addNode(str(node), x, y, signal=greens, signal_offset=rng.uniform(0, sum(greens)))
    for i, link in enumerate(network.links):
        world.addLink(
            str(i),
            str(link.start),
            str(link.end),
            length=1000 * link.line.length,
            free_flow_speed=speed_factor * link.speed / 3.6,
            number_of_lanes=link.lanes,
            jam_density_per_lane=JAM_DENSITY / 1000,
            merge_priority=link.lanes,
            signal_group=[phase.get(link, 0)],
        )


def _measure(link: Link, entered: np.ndarray, left: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Edie's flow and density per minute from a link's cumulative counts per step.

    Platoons leave in the order they came, which gives each one's time on the link. Its
    distance is spread evenly over that time, so that no trajectory has to be kept in memory.
    """
    order = np.arange(PLATOON, entered[-1] + 1, PLATOON)
    came, went = (np.searchsorted(counts, order) * STEP / 60 for counts in (entered, left))
    # Counts come in whole steps, which can make a stay look shorter than free flow allows.
    stay = np.maximum(went - came, 60 * link.line.length / link.speed)
    minutes_spent = np.diff(np.clip(np.arange(MINUTES + 1)[:, None] - came, 0, stay), axis=0)
    flow = PLATOON * 60 * (minutes_spent / stay).sum(axis=1)
    density = PLATOON * minutes_spent.sum(axis=1) / (link.line.length * link.lanes)
    # A platoon is a point, so a full link can hold part of one more than its length allows.
    return flow, np.minimum(density, JAM_DENSITY)


def simulate(
    network: Network, trips: np.ndarray, seed: int, speed_factor: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return flow (veh/h, all lanes) and density (veh/km/lane), each minutes by links."""
    world = uxsim.World(
        cpp=True,
        threads=1,
        deltan=PLATOON,
        reaction_time=REACTION_TIME,
        tmax=60 * MINUTES,
        duo_update_time=120,
        duo_update_weight=0.3,
        duo_noise=0.1,
        random_seed=seed,
        vehicle_logging_timestep_interval=-1,
        print_mode=0,
        save_mode=0,
    )
    _add_network(world, network, speed_factor)
    for origin, destination, departure in trips:
        world.addVehicle(str(origin), str(destination), departure // STEP * STEP)
    world.exec_simulation()
    measured = [
        _measure(link, np.asarray(simulated.cum_arrival), np.asarray(simulated.cum_departure))
        for link, simulated in zip(network.links, world.LINKS, strict=True)
    ]
    flow, density = np.transpose(measured, (1, 2, 0))
    return flow, density
