"""How one of many runs ends."""

from dataclasses import dataclass

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.errors import Unavailable


@dataclass(frozen=True)
class Skipped:
    """A run that its method cannot make, such as PCA past its rank."""

    scenario: Scenario
    reason: str


RunOutcome = Result | Skipped


def attempt(study: Study, scenario: Scenario, progress: Progress) -> RunOutcome:
    try:
        return study.run(scenario, progress, links=False)
    except Unavailable as reason:
        return Skipped(scenario, str(reason))
