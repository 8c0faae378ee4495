import pytest

from messages import InputError
from shopsim.jobs import compile_jobs
from shopsim.runs.simulation import simulate
from shopsim.shop import compile_shop
from tests.shopsim.shops import job, machine, random_real_case, shift, shop
from workers.cells.design import design_cells
from workers.cells.request.intake import new_request
from workers.cells.request.request import Options
from workers.cells.search.flow import shop_flows
from workers.cells.search.queueing import build_network

VENDOR = {"function": "plate", "lead_hours": 24}


def models(profile, jobs):
    compiled = compile_shop(profile)
    arrays = compile_jobs(compiled, jobs)
    return shop_flows(compiled, arrays), build_network(compiled, arrays)


def test_flows_pass_through_vendors():
    jobs = [job("A", VENDOR, 10, VENDOR, ("fold", 5), VENDOR), job("B", VENDOR)]
    flows, network = models(shop(machine("M"), machine("N", "fold")), jobs)
    assert flows.follows.tolist() == [[0, 1], [0, 0]]
    assert (network.parent.tolist(), network.function.tolist()) == ([-1, 0], [0, 1])


def test_machines_share_own_hours_by_their_pace_and_their_shifts():
    quick = {"id": "quick", "functions": {"work": {"pace": 2}}}
    mornings = machine("mornings", shifts=[shift("00:00", "12:00")])
    jobs = [job("A", {"run_minutes": 60}, ("fold", 5))]
    flows, network = models(shop(quick, mornings, machine("N", "fold")), jobs)
    assert flows.onward[:2, 1] == pytest.approx([0.8, 0.2])
    assert network.capacity[0] == pytest.approx(4 * network.capacity[1])


def test_a_machine_with_no_speed_is_of_no_use_for_units():
    bench = {"id": "bench", "functions": {"work": {}}}
    flows, network = models(shop(bench, machine("M")), [job("A", 10, 10)])
    assert (flows.able.tolist(), network.machine.tolist()) == ([[0], [1]], [1])


def test_jobs_that_use_no_machine_are_refused():
    with pytest.raises(InputError, match="all lead time"):
        new_request(shop(), [job("A", VENDOR)], Options(cells=1))


@pytest.mark.parametrize("method", ["default", "paper"])
def test_designs_for_real_work_state_what_the_simulator_gives(method):
    cases = [case for case in map(random_real_case, range(12)) if len(case[0].machines) > 3]
    assert cases
    for profile, jobs in cases:
        options = Options(cells=2, max_machines=4, simulations=12, method=method)
        for design in design_cells(new_request(profile, jobs, options)).designs:
            cell = {name: str(k) for k, names in enumerate(design.cells) for name in names}
            machines = tuple(m.model_copy(update={"cell": cell[m.id]}) for m in profile.machines)
            summary = simulate(profile.model_copy(update={"machines": machines}), jobs).summary()
            assert (design.late, design.moves) == (summary.late.mean, summary.moves.mean)
            assert sum(flow.moves for flow in design.flows) == design.moves
