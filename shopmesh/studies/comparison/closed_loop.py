"""An enterprise whose orders are routed by the real planner, and made by simulated shops."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta

from messages.decision_events import Placement
from messages.job import Job
from messages.shop import ShopProfile
from shopmesh.studies.comparison.results import Fate, LoopResult, Score
from shopsim.enterprise import Enterprise, EnterprisePlayer
from shopsim.enterprise.clerk import Clerk, ReportingHabits
from shopsim.shop import compile_shop
from workers.ledger.records.memory import MemoryLedger
from workers.routing.planner import Plan, plan_batch
from workers.routing.policy import Policy
from workers.routing.problem.profits import walk_in_profit
from workers.turnaround.baselines.fitting import network_for
from workers.turnaround.baselines.paper import Network
from workers.turnaround.floor.arrivals import expected_walk_ins
from workers.turnaround.floor.history import History
from workers.turnaround.floor.rows import rows_of
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.habits.contact import Contact
from workers.turnaround.learning.learner import Learner
from workers.turnaround.learning.schedule import Schedule

_WEEK = timedelta(weeks=1)
# Less often than the workers, since a simulated shop never changes and training takes the time.
_SCHEDULE = Schedule(retrain_jobs=300, retrain_hours=0)


class Books(MemoryLedger):
    """One shop's ledger in memory, which learns and forecasts from it as the workers do."""

    def __init__(
        self,
        profile: ShopProfile,
        *,
        paper_network: bool = False,
        history_ends: datetime | None = None,
    ) -> None:
        super().__init__()
        self._profile, self._history_ends = profile, history_ends
        self._learner = Learner(profile, _SCHEDULE)
        self._wants_network = paper_network
        self._network: Network | None = None
        self._contact = Contact()

    def forecast(self, now: datetime) -> ShopForecast:
        learner, records = self._learner, self.jobs()
        if learner.update(records, now, self._contact) and self._wants_network:
            history = History.of([row for r in records for row in rows_of(r)], learner.planned)
            self._network = network_for(history, self._profile) or self._network
        forecast = ShopForecast(
            self.live_shop(self._profile),
            now,
            [row for record in self.past_jobs(ShopForecast.RECORDS) for row in rows_of(record)],
            learner.model,
            learner.calibration,
            model_id=learner.card.id if learner.card else None,
            network=self._network,
            contact=self._contact,
        )
        self._contact = Contact(forecast.silences())
        # As in a running system, a history's jobs may have been orders, and foretell no walk-ins.
        ends = self._history_ends
        past = [job for job in self.walk_ins() if ends is None or job.arrival >= ends]
        forecast.walk_ins = expected_walk_ins(past, now, forecast.learned.calendar)
        return forecast


class Game:
    """The planner knows the shops by their profiles and their events, never by their truth."""

    def __init__(
        self,
        enterprise: Enterprise,
        seed: int,
        *,
        paper_network: bool = False,
        habits: Mapping[str, ReportingHabits] | None = None,
    ) -> None:
        self._sites = enterprise.sites
        self.start = enterprise.history_ends or enterprise.start
        self._player = EnterprisePlayer(self._sites, enterprise.start, seed)
        self._books = {
            site.profile.id: Books(
                site.profile, paper_network=paper_network, history_ends=enterprise.history_ends
            )
            for site in self._sites
        }
        self._clerks = {
            shop.id: Clerk(shop, (habits or {}).get(shop.id, ReportingHabits()), seed)
            for shop in (site.profile for site in self._sites)
        }
        self._declined: dict[str, Fate] = {}

    def route(self, orders: Sequence[Job], now: datetime, policy: Policy) -> None:
        self._place(orders, plan_batch(self.advance(now), orders, policy), now)

    def advance(self, now: datetime) -> list[ShopForecast]:
        """Plays the shops up to `now`, and learns from what they report."""
        self._player.advance(now)
        for shop, player in self._player.shops.items():
            for event in self._clerks[shop].send(player.events(), now):
                self._books[shop].apply(event)
        return [books.forecast(now) for books in self._books.values()]

    def _place(self, orders: Sequence[Job], plan: Plan, now: datetime) -> None:
        """The shops get their orders in the plan's order, as they do from the live router."""
        by_id = {order.id: order for order in orders}
        for order_id, decision in plan.decisions.items():
            if isinstance(decision, Placement):
                self._books[decision.shop].place(decision, now)
                self._player.place(by_id[order_id], decision.shop)
            else:
                self._declined[order_id] = Fate(now, walk_in=False, made=False)

    def fates(self) -> dict[tuple[str | None, str], Fate]:
        """By shop and job, if no more orders come. An order's shop is given as None.

        Of a history, only the jobs that were still open at its end count.
        """
        shops = {site.profile.id: compile_shop(site.profile) for site in self._sites}
        fates: dict[tuple[str | None, str], Fate] = {
            (None, j): f for j, f in self._declined.items()
        }
        for job, shop, routed, _, delivered, late, _ in self._player.outcomes(self.start):
            if routed:
                placement = self._books[shop].placements[job.id]
                kept = delivered <= placement.promised
                fates[None, job.id] = Fate(job.arrival, False, True, placement.profit, late, kept)
            else:
                profit = walk_in_profit(shops[shop], job)
                fates[shop, job.id] = Fate(max(job.arrival, self.start), True, True, profit, late)
        return fates


def closed_loop(
    enterprise: Enterprise,
    policy: Policy,
    seed: int,
    tick: Callable[[], object] = lambda: None,
    habits: Mapping[str, ReportingHabits] | None = None,
) -> LoopResult:
    """Each batch meets the load that the earlier ones left. `tick` follows each.

    `habits` spoil the reports of the shops that they name.
    """
    game = Game(enterprise, seed, paper_network=policy.method == "paper", habits=habits)
    for batch in enterprise.batches:
        game.route(batch.orders, batch.closes, policy)
        tick()
    fates = game.fates().values()
    weeks: list[list[Fate]] = [
        [] for _ in range(1 + (max(f.arrival for f in fates) - game.start) // _WEEK)
    ]
    for fate in fates:
        weeks[(fate.arrival - game.start) // _WEEK].append(fate)
    return LoopResult(total=Score.of(fates), weeks=[Score.of(week) for week in weeks])
