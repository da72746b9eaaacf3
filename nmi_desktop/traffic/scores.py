"""How far an estimate lies from the observations (equations 24–26), per subset and per day."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, fields, replace

import numpy as np

from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.estimate import Estimate
from nmi_desktop.traffic.link_errors import LinkErrors
from nmi_desktop.traffic.mfd import Mfd
from nmi_desktop.traffic.split import SUBSETS, TEST_ON, Split

NAN = float("nan")
# A score takes observations on this share of the lanes without a sensor, in this share of its
# intervals. Over fewer, it would mostly compare the sensors with themselves.
MIN_COVERAGE = 0.5


@dataclass(frozen=True)
class Scores:
    """Root mean squared errors. NaN where too little was observed to score."""

    # Of the network averages: veh/h/lane, veh/km/lane, and both normalised together.
    flow: float = NAN
    density: float = NAN
    joint: float = NAN
    # Of single links, weighted by lane-length: veh/h and veh/km/lane.
    unobserved_link_flow: float = NAN
    unobserved_link_density: float = NAN
    all_link_flow: float = NAN
    all_link_density: float = NAN
    # The share of link-hours without a sensor whose flow has a GEH under 5.
    geh_under_5: float = NAN
    # The first two as shares of their peaks. For counts alone, `joint` is the flow's share.
    flow_share: float = NAN
    density_share: float = NAN

    @property
    def of_counts(self) -> bool:
        return math.isnan(self.density_share) and not math.isnan(self.flow_share)


MEASURES = tuple(each.name for each in fields(Scores))


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Both MFDs cover the links that are observed and estimated in each interval.

    Where those are too few to score, `observed` is NaN and `estimated` covers all links.
    """

    observed: Mfd
    estimated: Mfd
    # Half-widths of the 90% band.
    margin: Mfd | None
    # By 'train', 'validation', 'test' and 'all', and TEST_ON if there are such days.
    scores: Mapping[str, Scores]
    # (days, MEASURES), each day against its own peaks.
    by_day: Floats = field(default_factory=lambda: np.empty((0, len(MEASURES))))
    # Per interval: traffic unlike any that was fitted.
    unfamiliar: Bools | None = None
    # False where only the network averages have been scored so far.
    has_link_scores: bool = False
    # The mean over the days tested on. `scores` pools them under the highest peaks, which flatters.
    mean_test_on: Scores | None = None

    @property
    def scored_days(self) -> Bools:
        return np.asarray(self.by_day[:, MEASURES.index("joint")] >= 0)

    def of_day(self, day: int) -> Scores:
        return Scores(*self.by_day[day].tolist()) if day < len(self.by_day) else Scores()

    def mean_of(self, days: Bools) -> Scores:
        table = self.by_day[days]
        counts = np.count_nonzero(~np.isnan(table), axis=0)
        return Scores(*(np.nansum(table, axis=0) / np.where(counts, counts, NAN)).tolist())

    def worst_of(self, days: Bools) -> float:
        """The largest joint error."""
        return float(np.fmax.reduce(self.by_day[days, MEASURES.index("joint")], initial=NAN))


def evaluate(
    dataset: Dataset,
    estimate: Estimate | Mfd,
    sensors: Ints,
    split: Split,
    has_readings: Bools | bool = True,
) -> Evaluation:
    """The network averages alone will do for a dataset without gaps.

    `has_readings` is False for the intervals in which no sensor has a value to estimate from.
    """
    if isinstance(estimate, Mfd):
        links, observed, estimated = None, dataset.mfd, estimate
        coverage: Floats = np.ones(len(dataset.times))
    else:
        links = LinkErrors(dataset, estimate, sensors)
        coverage = links.coverage
        # A few links' average is not the network's, so it is not set beside the estimate of that.
        is_thin = (coverage < MIN_COVERAGE)[:, None]
        observed = Mfd.from_stacked(np.where(is_thin, NAN, links.observed.stacked))
        estimated = Mfd.from_stacked(
            np.where(is_thin, estimate.mfd.stacked, links.estimated.stacked)
        )
    scored = _without_thin_days(dataset, (coverage >= MIN_COVERAGE) & has_readings)

    def score(intervals: Bools | slice, period: Bools | slice) -> Scores:
        rows = np.arange(len(scored))[intervals]
        kept = rows[scored[rows]]
        if len(kept) == 0 or len(kept) < MIN_COVERAGE * np.count_nonzero(coverage[rows]):
            return Scores()
        top_density, top_flow = normalisers(observed[period][scored[period]])
        flow = _rms(estimated.flow[kept] - observed.flow[kept])
        density = _rms(estimated.density[kept] - observed.density[kept])
        shares = {"flow_share": flow / top_flow, "density_share": density / top_density}
        joint = joint_error(*shares.values())
        return Scores(flow, density, joint, *(links.scores(kept) if links else ()), **shares)

    own, tested = split.mask("all"), split.mask(TEST_ON)
    scores = {name: score(split.mask(name), own) for name in (*SUBSETS, "all")}
    if tested.any():
        scores[TEST_ON] = score(tested, tested)
    by_day = np.array([astuple(score(day.intervals, day.intervals)) for day in dataset.days])
    by_day[_are_stubs(dataset)] = NAN
    result = Evaluation(observed, estimated, None, scores, by_day, has_link_scores=bool(links))
    if not tested.any():
        return result
    return replace(result, mean_test_on=result.mean_of(dataset.test_only))


def joint_error(flow_share: float, density_share: float) -> float:
    """Equation 26. Counts alone have no density."""
    return flow_share if math.isnan(density_share) else math.hypot(flow_share, density_share)


def normalisers(observed: Mfd) -> tuple[float, float]:
    """K_c and Q_c: the mean of the three largest densities, and the largest flow."""

    def mean_of_largest(values: Floats, count: int) -> float:
        largest = np.sort(values[~np.isnan(values)])[-count:]
        return float(largest.mean()) if largest.any() else 1.0

    return mean_of_largest(observed.density, 3), mean_of_largest(observed.flow, 1)


def _without_thin_days(dataset: Dataset, scored: Bools) -> Bools:
    """Hours that not even the best observed day has, such as uncounted nights, are not missed."""
    counts = np.bincount(dataset.day_of, scored)
    possible = np.minimum(np.bincount(dataset.day_of), counts.max())
    return np.asarray(scored & (counts >= MIN_COVERAGE * possible)[dataset.day_of])


def _are_stubs(dataset: Dataset) -> Bools:
    """Days of a few night hours, say, whose own peaks would make any error look huge."""
    lengths = np.bincount(dataset.day_of)
    peaks = np.maximum.reduceat(np.nan_to_num(dataset.mfd.flow), [d.start for d in dataset.days])
    return np.asarray((lengths < np.median(lengths) / 2) & (peaks < np.median(peaks) / 2))


def _rms(errors: Floats) -> float:
    scored = errors[~np.isnan(errors)]
    return float(np.sqrt(np.mean(scored**2))) if len(scored) else NAN
