"""`kill -9` of every kind of process, at seeded moments. benchmarks.faults is the longer run."""

import pytest

from benchmarks.faults import KILLS_PER_BATCH, VICTIMS, play


@pytest.mark.timeout(600)
def test_the_final_state_is_that_of_a_run_without_faults(tmp_path):
    batches = len(VICTIMS) // KILLS_PER_BATCH
    calm = play(tmp_path / "calm", batches, seed=1, with_kills=False)
    stormy = play(tmp_path / "stormy", batches, seed=1, with_kills=True)
    assert set(stormy.kills) == set(VICTIMS)
    assert set(stormy.decisions_per_order.values()) == {1}
    assert stormy.state == calm.state
    assert all(calm.state["histories"].values())
