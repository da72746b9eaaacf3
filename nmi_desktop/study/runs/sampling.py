"""The error to expect from a sample, before there is any traffic to score it on."""

import math

from nmi_desktop.study.runs.estimator import Estimator
from nmi_desktop.study.runs.result import FROM_SAMPLING, NewDay
from nmi_desktop.traffic.scores import Scores

# The RMSE of flow and of density, as shares of their peaks, times the root of the effective
# number of sensors; and the range that most plans lie in, as multiples of that. They are measured
# on the networks in docs/benchmarks.md.
_FLOW, _DENSITY = 0.38, 0.52
_LIKELY = (0.5, 2.0)


def expected_error(estimator: Estimator, region: int | None = None) -> NewDay:
    from nmi_desktop.reconstruction.scaling import effective_sensors

    if (weights := estimator.weights(region)) is None:
        return NewDay(Scores(), FROM_SAMPLING, 0, math.nan, math.nan)
    root = math.sqrt(effective_sensors(estimator.context, estimator.result.parameters, weights))
    joint = math.hypot(_FLOW, _DENSITY) / root
    scores = Scores(joint=joint, flow_share=_FLOW / root, density_share=_DENSITY / root)
    likely = _LIKELY[0] * joint, _LIKELY[1] * joint
    return NewDay(scores, FROM_SAMPLING, 0, math.nan, joint, likely)
