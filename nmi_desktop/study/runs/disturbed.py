"""Stand-ins for new days where none is held out: fitted days under random day factors."""

from dataclasses import dataclass, replace

import numpy as np

from nmi_desktop.model.day_factors import SHARE_FOR_LINKS, SHARE_FOR_MFD, draw_day_factors
from nmi_desktop.model.prior import Prior
from nmi_desktop.traffic.arrays import DENSITY, FLOW, Bools, Floats, Ints
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.fitting import FittingData, Readings
from nmi_desktop.traffic.split import Split

_COPIES = 100
# Days are taken, or repeated, until there are this many intervals to score.
_INTERVALS = 240


@dataclass(frozen=True, eq=False)
class DisturbedDays:
    dataset: Dataset
    split: Split
    scored: Bools
    # Per interval: the one of the real dataset that it is made from, and its row of `factors`.
    origins: Ints
    copies: Ints
    # (copies, 2, links)
    factors: Floats

    @property
    def nbytes(self) -> int:
        return 2 * self.dataset.flow.nbytes + self.factors.nbytes

    def readings(self, real: Readings, sensors: Ints) -> Readings:
        after_gap = self.dataset.after_gap
        factors = self.factors[:, :, sensors][self.copies]
        states, seconds = real.states[self.origins], self.dataset.seconds
        return Readings(
            states, after_gap, after_gap, seconds, real.interval_s, self.scored, factors
        )


def disturbed_days(
    own: Dataset, split: Split, data: FittingData, prior: Prior, hourly: bool
) -> DisturbedDays:
    """Each interval is of another copy, or each hour, as the GEH needs."""
    # The intervals that were fitted would flatter a method that has learned them by heart.
    scored = np.ones(len(own.times), dtype=bool) if hourly else ~split.mask("train")
    count = -(-_INTERVALS * len(own.days) // int(scored.sum()))
    taken = [own.days[(2 * n + 1) * len(own.days) // (2 * count)] for n in range(count)]
    origins = np.concatenate([np.arange(day.start, day.stop) for day in taken])
    starts = np.cumsum([0, *(day.stop - day.start for day in taken)]).tolist()
    days = tuple(day.moved(start - day.start) for day, start in zip(taken, starts, strict=False))
    turns = np.cumsum(scored[origins])
    if hourly:
        turns = np.cumsum(np.diff(own.seconds[origins] // 3600, prepend=-1) != 0)
    copies = turns % _COPIES
    share = SHARE_FOR_LINKS if hourly else SHARE_FOR_MFD
    factors = np.ones((_COPIES, 2, len(own.network)), np.float32)
    factors[:, :, data.links] = draw_day_factors(prior, _COPIES, share)
    dataset = replace(
        own,
        times=own.times[origins],
        flow=own.flow[origins] * factors[copies, FLOW],
        density=own.density[origins] * factors[copies, DENSITY],
        named_days=days,
    )
    return DisturbedDays(
        dataset, Split(split.codes[origins]), scored[origins], origins, copies, factors
    )
