from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopmesh.cli.options.enterprise import USUAL_ENTERPRISE, EnterpriseName
from shopmesh.cli.options.files import FileOptions
from shopmesh.cli.options.policy import MoreShops, PolicyOptions
from shopmesh.cli.options.products import ProductOptions
from shopmesh.cli.output import AsJson, console, note, print_json, print_table
from shopmesh.text import counted
from workers.routing.policy import METHODS_IN_WORDS

if TYPE_CHECKING:
    from shopmesh.studies.comparison.results import Comparison
    from shopsim.enterprise import Drift, Enterprise
    from workers.routing.policy import Policy

_REPORT = Path("shopmesh-comparison.html")


@dataclass(frozen=True)
class Scenario:
    enterprise: EnterpriseName = None
    shop: Annotated[
        list[Path] | None, typer.Option(metavar="FILE...", help="With ORDERS: the shops' profiles.")
    ] = None
    walk_ins: Annotated[
        list[str] | None,
        typer.Option(metavar="SHOP=FILE", help="With ORDERS: a shop's own jobs. May be repeated."),
    ] = None
    batch_hours: Annotated[
        float, typer.Option(min=0, max=24 * 366, help="With ORDERS: how long a batch gathers them.")
    ] = 4
    weeks: Annotated[
        int | None,
        typer.Option(
            min=1, max=104, help="Default: 4, for machine shops 12, or all that ORDERS spans."
        ),
    ] = None
    slowdown: Annotated[
        float | None,
        typer.Option(
            min=0.1,
            max=10,
            help="Steps take so many times as long as profiled. Default: the "
            "enterprise's, with ORDERS 1.",
        ),
    ] = None
    variability: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=10,
            help="Of step times. Default: the enterprise's, with ORDERS each profile's.",
        ),
    ] = None
    seed: Annotated[int, typer.Option(min=0, max=2**32, help="For the simulated shops.")] = 0


def command(
    scenario: Scenario,
    policy: PolicyOptions,
    files: FileOptions,
    products: ProductOptions,
    orders: Annotated[
        Path | None, typer.Argument(help="Your own orders. Default: a built-in enterprise.")
    ] = None,
    more_shops: MoreShops = None,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="METHOD", help="Only this one of the five. May be repeated."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help=f"The charts. Default: {_REPORT}.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Play the routing methods against each other on simulated shops. It needs no server."""
    from shopmesh.files.writing import check_writable

    policies = [policy.policy(name) for name in dict.fromkeys(method or METHODS_IN_WORDS)]
    if report := report or (None if as_json else _REPORT):
        check_writable(report)
    if orders is None:
        enterprise = _built_in(scenario)
    else:
        shops = [*(scenario.shop or ()), *(more_shops or ())]
        enterprise = _own(orders, replace(scenario, shop=shops), files, products)
    found = _play(enterprise, policies, scenario.seed)
    if as_json:
        print_json(found)
    else:
        _print(found)
    if report:
        from shopmesh.reports.comparison_report import write_report

        write_report(report, found)
        note(f"The charts are in {report}.")


def _built_in(scenario: Scenario) -> "Enterprise":
    from messages.errors import InputError
    from shopsim.enterprise.built_in import built_in

    if scenario.shop or scenario.walk_ins:
        raise InputError(
            "your own shops need your own orders: shopmesh compare ORDERS --shop FILE..."
        )
    kind = built_in(scenario.enterprise or USUAL_ENTERPRISE)
    days = 5 * (scenario.weeks or kind.compared_weeks)
    return kind.draw(scenario.seed, days=days, drift=_drift(kind.drift, scenario))


def _own(
    orders: Path, scenario: Scenario, files: FileOptions, products: ProductOptions
) -> "Enterprise":
    from messages.errors import InputError
    from shopmesh.studies.comparison.own_files import own_enterprise
    from shopsim.enterprise import AS_PROFILED

    if scenario.enterprise:
        raise InputError(f"give either --enterprise or your own orders, {orders}, but not both")
    if not scenario.shop:
        raise InputError(f"name the shops that may make the orders of {orders} with --shop FILE...")
    profiles = {profile.id: profile for profile in files.read_shops(scenario.shop)}
    walk_ins = {}
    for pair in scenario.walk_ins or ():
        shop_id, equals, path = pair.partition("=")
        if not equals or shop_id not in profiles:
            raise InputError(
                f"--walk-ins {pair}: write SHOP=FILE, with one of {', '.join(profiles)}"
            )
        own = files.read_jobs(Path(path), [profiles[shop_id]]).jobs
        walk_ins[shop_id] = products.require_steps(own, profiles[shop_id])
    return own_enterprise(
        list(profiles.values()),
        products.expand(files.read_jobs(orders, list(profiles.values())).jobs),
        walk_ins,
        batch_hours=scenario.batch_hours,
        weeks=scenario.weeks,
        drift=_drift(AS_PROFILED, scenario),
    )


def _drift(usual: "Drift", scenario: Scenario) -> "Drift":
    variability = usual.variability if scenario.variability is None else scenario.variability
    return replace(usual, slowdown=scenario.slowdown or usual.slowdown, variability=variability)


def _play(enterprise: "Enterprise", policies: list["Policy"], seed: int) -> "Comparison":
    from rich.progress import Progress

    from shopmesh.studies.comparison.closed_loop import closed_loop
    from shopmesh.studies.comparison.deadlines import WORKING_HOURS, six_deadlines
    from shopmesh.studies.comparison.results import Comparison

    orders = counted(sum(len(batch.orders) for batch in enterprise.batches), "order")
    note(
        f"Routing {orders} over {counted(len(enterprise.sites), 'simulated shop')}, by each method."
    )
    screen = console(stderr=True)
    with Progress(console=screen, transient=True, disable=not screen.is_terminal) as progress:
        steps = len(policies) * (len(WORKING_HOURS) + len(enterprise.batches))
        task = progress.add_task("Comparing", total=steps)

        def tick() -> None:
            progress.advance(task)

        return Comparison(
            shops=[site.profile.id for site in enterprise.sites],
            deadlines=six_deadlines(enterprise, policies, seed, tick),
            closed_loop={p.method: closed_loop(enterprise, p, seed, tick) for p in policies},
        )


def _print(found: "Comparison") -> None:
    for method, words in METHODS_IN_WORDS.items():
        if method in found.closed_loop:
            typer.echo(f"{method}: {words}")
    typer.echo("\nOne batch with one deadline, ever earlier: on-time profit (late jobs)")
    headers = ["working hours", *found.closed_loop]
    by_deadline = [
        [
            f"{run.working_hours:g}",
            *(f"{s.on_time_profit:,.0f} ({s.late})" for s in run.methods.values()),
        ]
        for run in found.deadlines
    ]
    print_table(headers, by_deadline, right=headers)

    weeks = max(len(result.weeks) for result in found.closed_loop.values())
    typer.echo(f"\nClosed loop of {counted(weeks, 'week')}, walk-in jobs included")
    headers = ["method", "on-time profit", "late jobs", "routed", "declined", "promises kept"]
    totals = [
        [
            *(
                METHODS_IN_WORDS[method],
                f"{s.on_time_profit:,.0f}",
                f"{s.late:,}",
                f"{s.routed:,}",
                f"{s.declined:,}",
            ),
            "" if s.promises_kept is None else f"{100 * s.promises_kept:.0f} %",
        ]
        for method, s in ((method, result.total) for method, result in found.closed_loop.items())
    ]
    print_table(headers, totals, right=headers[1:])
