"""The one place where a dataset's results are kept."""

import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from nmi_desktop.reconstruction.task import Parameters
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.result import Result

# Beyond either bound, the oldest results that take only a moment to redo are dropped.
_MAX_RESULTS = 500
_MAX_BYTES = 250 * 2**20


class ResultStore:
    """Safe to share by threads. A model is never displaced by a worse one."""

    def __init__(self, key: Callable[[Scenario], Scenario]) -> None:
        self._key = key
        self._results: dict[Scenario, Result] = {}
        self._pinned: set[Scenario] = set()
        self._lock = threading.Lock()

    def __iter__(self) -> Iterator[Result]:
        with self._lock:
            return iter(list(self._results.values()))

    def get(self, scenario: Scenario) -> Result | None:
        return self._results.get(self._key(scenario))

    def add(self, result: Result) -> Result:
        """Returns what the scenario now has: this result, or a better one from before."""
        key = self._key(result.scenario)
        with self._lock:
            earlier = self._results.get(key)
            if earlier is not None and earlier.parameters is result.parameters:
                stress = result.stress or earlier.stress
                is_behind = earlier.is_scored(links=True) and not result.is_scored(links=True)
                result = replace(earlier if is_behind else result, stress=stress)
            elif earlier is not None and not _is_better(result, earlier):
                return earlier
            self._results[key] = result
            self._make_room()
        return result

    def trained_for(self, chosen: Result) -> Parameters | None:
        """A model that another scenario has trained in the same way, on the very same sensors."""

        def training(result: Result) -> tuple[object, ...]:
            key = self._key(result.scenario)
            settings = key.reconstructor, key.settings_of(key.reconstructor), key.seed
            return *settings, key.block, key.split, result.selection.links.tobytes()

        own = self.get(chosen.scenario)
        others = [r for r in self if r.scenario.is_slow and r is not own and not r.stopped_early]
        return next((r.parameters for r in others if training(r) == training(chosen)), None)

    def pin(self, scenarios: Iterable[Scenario]) -> None:
        """These are never dropped."""
        self._pinned = set(map(self._key, scenarios))

    def _make_room(self) -> None:
        size = sum(result.nbytes for result in self._results.values())
        for key, result in list(self._results.items())[:-1]:
            if len(self._results) <= _MAX_RESULTS and size <= _MAX_BYTES:
                return
            if not (key.is_slow or result.stress or key in self._pinned):
                size -= self._results.pop(key).nbytes


def _is_better(result: Result, earlier: Result) -> bool:
    """Only training that was stopped by hand can be improved on."""
    if not earlier.stopped_early:
        return False
    return not result.stopped_early or result.losses[:, 1].min() < earlier.losses[:, 1].min()
