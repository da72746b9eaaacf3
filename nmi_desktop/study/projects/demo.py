"""The bundled demo city, with the scenarios that its build script has worked out."""

from nmi_desktop.formats.layers import read_background_layer
from nmi_desktop.formats.load import load_dataset
from nmi_desktop.formats.project.archive import read_archive
from nmi_desktop.formats.resources import resource_path
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.projects.contents import Backdrop, Project, Work
from nmi_desktop.study.projects.days import load_days, with_test_days
from nmi_desktop.traffic.dataset import Dataset

# Twelve simulated mornings. 'demo' and 'demo-2' are two more, as plain datasets.
DEMO = "demo-days"
# A thirteenth, unlike them all, which is only tested on.
GRIDLOCK = ("demo", "gridlock")
# A project's work alone: the traffic lies beside it already.
WORK_FILE = ("demo", "scenarios.zip")


def demo_dataset(progress: Progress) -> Dataset:
    own = load_dataset(DEMO, progress=progress)
    return with_test_days(own, load_days(own, [resource_path(*GRIDLOCK)], progress=progress))


def demo_project(progress: Progress) -> Project:
    dataset = demo_dataset(progress)
    water = read_background_layer(resource_path("demo", "water.geojson"), dataset.network.map_crs)
    work = read_archive(resource_path(*WORK_FILE), lambda stored: stored.decode(Work), progress)
    return Project(dataset, work, (Backdrop("Lake and river", water, water=True),))
