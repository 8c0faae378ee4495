import subprocess
import sys

WARM_UP = """
import sys
import workers.cells.service.control
assert not {"numba", "scipy", "networkx", "celery"} & set(sys.modules)

from numba.core.dispatcher import Dispatcher
from tests.workers.cells.shops import design, random_shop
from workers.cells.design import warm_up

def compiled():
    modules = [m for name, m in sys.modules.items() if name.startswith(("workers.", "shopsim."))]
    kernels = {v for m in modules for v in vars(m).values() if isinstance(v, Dispatcher)}
    return {kernel: len(kernel.signatures) for kernel in kernels}

warm_up()
before = compiled()
design(*random_shop(0, machines=14, variability=0.1), cells=2, simulations=300)
design(*random_shop(0), cells=2)
assert compiled() == before
"""


def test_submitting_loads_no_kernel_and_a_search_needs_none_that_warming_up_left_out():
    subprocess.run([sys.executable, "-c", WARM_UP], check=True)
