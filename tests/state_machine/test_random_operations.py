"""Random operations on a real Redis, checked against a model. See docs/contributing.md."""

import os
import random
import time

import pytest
from hypothesis import Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test
from structlog.testing import capture_logs

from tests.state_machine.console import Console
from tests.state_machine.invariants import Invariants
from tests.state_machine.rules.clocks import ClockRules
from tests.state_machine.rules.delivery import DeliveryRules
from tests.state_machine.rules.desk import DeskRules
from tests.state_machine.rules.dispatcher import DispatcherRules
from tests.state_machine.rules.exports import ExportRules
from tests.state_machine.rules.floor import FloorRules
from tests.state_machine.rules.real_work import RealWorkRules
from tests.state_machine.rules.restarts import RestartRules
from tests.state_machine.rules.shops import ShopRules
from tests.state_machine.samples import RETENTIONS

MINUTES = float(os.environ.get("STATE_MACHINE_MINUTES", "0"))
SEED = os.environ.get("STATE_MACHINE_SEED")


class Operations(
    Invariants,
    ClockRules,
    DeliveryRules,
    DeskRules,
    DispatcherRules,
    ExportRules,
    FloorRules,
    RealWorkRules,
    RestartRules,
    ShopRules,
):
    pass


@pytest.fixture
def logs():
    with capture_logs() as logs:
        yield logs


def seeds():
    deadline = time.monotonic() + 60 * MINUTES
    if SEED:
        yield int(SEED)
    elif not MINUTES:
        yield from range(2)
    while time.monotonic() < deadline:
        yield random.randrange(10**6)


@pytest.mark.timeout(0 if MINUTES or SEED else 300)
def test_random_operations_leave_the_system_as_the_model_says(open_db, logs):
    consoles = {name: Console(open_db(**keep)) for name, keep in RETENTIONS.items()}
    # Shortening a failure takes minutes, so it is done only for a seed that is asked for.
    phases = [Phase.generate, Phase.shrink] if SEED and not MINUTES else [Phase.generate]
    # After ten runs Hypothesis mostly varies earlier ones, so fresh seeds reach more.
    effort = settings(
        max_examples=8, stateful_step_count=50, phases=phases, report_multiple_bugs=False
    )
    for number in seeds():
        print(f"STATE_MACHINE_SEED={number}")
        run_state_machine_as_test(seed(number)(lambda: Operations(consoles, logs)), settings=effort)
