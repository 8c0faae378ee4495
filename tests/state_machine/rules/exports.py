"""A shop's system exports its open jobs, and they are synced."""

from datetime import timedelta

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from messages import Job
from messages.reading import read_entry
from shopmesh.operations.sync import sync_export
from shopmesh.sync.export import Export, ListedJob, StepDone
from tests.state_machine import samples
from tests.state_machine.enterprise import Enterprise, pick


class ExportRules(Enterprise):
    def _can_sync(self):
        return self.ledger_runs and self.model.profiles

    def _stages(self, shop):
        return {name: job.stage for (at, name), job in self.model.jobs.items() if at == shop}

    @precondition(_can_sync)
    @rule(data=st.data(), walk_in=st.none() | samples.steps, made=st.none() | samples.quantities)
    def sync_an_export(self, data, walk_in, made):
        """It lists some of the open jobs and of the orders on their way, and perhaps a new job."""
        shop = pick(data, self.model.profiles, "shop")
        were_open = {name for name, stage in self._stages(shop).items() if stage == "in_shop"}
        steps = {order.id: order.steps for order in self.model.reserved_at(shop)}
        for name in were_open:
            versions = self.model.jobs[shop, name].versions
            steps[name] = versions[max(versions)].steps
        steps = {name: steps[name] for name in sorted(steps) if data.draw(st.booleans(), name)}
        steps |= {self.new_id("W"): walk_in} if walk_in else {}
        self.now += timedelta(minutes=10)
        done = [] if made is None else [StepDone(step=1, quantity=made)]
        jobs = [Job(id=name, arrival=self.now, steps=own) for name, own in steps.items()]
        export = Export(time=self.now, jobs=[ListedJob(job=job, done=done) for job in jobs])

        stream = self.db.keys.shop(shop)
        summary = sync_export(self.db, shop, export, allow_missing=True)
        for _, fields in reversed(self.db.redis.xrevrange(stream)[: summary.events]):
            self.sent.append((shop, event := read_entry(fields)))
            self.model.shop_sent(shop, event)
        self.model.last_heard[shop] = self.now
        self.let_workers_work()

        are_open = {name for name, stage in self._stages(shop).items() if stage == "in_shop"}
        assert steps.keys() <= are_open
        assert are_open - steps.keys() <= self.model.orders.keys(), "a walk-in has left the export"
        if shop in self.model.profiles:  # a removed shop is gone with its last order
            assert sync_export(self.db, shop, export, allow_missing=True).events == 0
