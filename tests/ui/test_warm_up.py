import subprocess
import sys

COUNT_KERNELS = """
from nmi_desktop.selection import gains, pair_counts
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.progress import Progress
from nmi_desktop.ui.state.warm_up import warm_up
from tests.cities import quick, small_city

kernels = pair_counts._nmi_block, gains.leader, gains._row_starts, gains._entries
warm_up(Progress())
before = [len(kernel.signatures) for kernel in kernels]
for intervals in (40, 500):
    Study(small_city(6, intervals)).select(quick("50%"), Progress())
assert before == [len(kernel.signatures) for kernel in kernels], before
"""


def test_after_the_warm_up_nmi_has_nothing_left_to_compile():
    subprocess.run([sys.executable, "-c", COUNT_KERNELS], check=True)
