"""A period's results as the rows of a spreadsheet: one for each day and shop."""

from datetime import tzinfo

from shopmesh.operations.results import Period, Results

_FIGURES = (
    *("completed", "with_due_time", "late", "on_time_profit"),
    *("promises", "promises_kept", "overrides", "returned"),
)


def results_table(period: Period, zone: tzinfo) -> tuple[list[str], list[list[object]]]:
    """The headers and rows. Declines have no shop, and so a row of their own. Days are `zone`'s."""
    whole, rows = period.results(), list[list[object]]()
    reasons = list(whole.declined_by_reason)
    for stretch in period.active_days(zone):
        part = period.part(stretch)
        for shop, figures in part.active_shops().items():
            cells = [getattr(figures, name) for name in _FIGURES] + [None] * len(reasons)
            rows.append([stretch.first_day, shop, *cells])
        if declines := part.declines():
            rows.append(
                [stretch.first_day, *[None] * (1 + len(_FIGURES)), *map(declines.get, reasons)]
            )
    headers = [f"day in {zone}", "shop", *_FIGURES, *(f"declined: {reason}" for reason in reasons)]
    return _with_cuts(whole, headers, rows)


def _with_cuts(
    whole: Results, headers: list[str], rows: list[list[object]]
) -> tuple[list[str], list[list[object]]]:
    """A sheet is read far from the page, so it says itself what it lacks."""
    if not whole.cut_short:
        return headers, rows
    notes: list[list[object]] = [[*[None] * len(headers), str(cut)] for cut in whole.cut_short]
    return [*headers, "note"], notes + [[*row, None] for row in rows]
