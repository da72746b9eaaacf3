import os
from pathlib import Path

import pytest

# As the command line does, before numpy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("needs ../shared/data, which may not be redistributed")
    return SHARED_DATA


@pytest.fixture(scope="session")
def city():
    from tests.cities import small_city

    return small_city()


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """Keeps settings, autosaves and logs out of the real user's folders."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("NMI_DESKTOP_HOME", str(folder))
    return folder


@pytest.fixture
def unfiltered(monkeypatch):
    """Without the Kalman filter, which day factors bypass (tests/model/test_tracking.py)."""
    target = "nmi_desktop.model.tracking.Tracker.apply"
    monkeypatch.setattr(target, lambda self, estimated, smooth, *_: smooth)
