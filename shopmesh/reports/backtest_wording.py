"""A backtest's scores in words, for the terminal and the report alike."""

from shopmesh.studies.backtest.scores import BacktestSummary, ForecastScore

HEADERS = (
    "model",
    "mean error",
    "median error",
    "bias",
    "same bin",
    "within 1",
    "within 2",
    "promises kept",
    "pinball",
)
_NAMES = {"forecast": "bare forecast", "paper": "published network"}


def score_rows(summary: BacktestSummary) -> list[tuple[str, ...]]:
    name = _NAMES.get(summary.model, summary.model)
    scores: dict[str, ForecastScore] = {name: summary}
    scores |= {_NAMES.get(other, other): score for other, score in summary.baselines.items()}
    if summary.shuffled:
        scores[f"{name}, shuffled 10-fold (flattering)"] = summary.shuffled
    return [
        (
            name,
            *map(hours, (score.error_hours, score.median_error_hours, score.bias_hours)),
            *(
                share(part if score.jobs else None)
                for part in (*score.within_bins, score.promises_kept)
            ),
            hours(score.pinball_hours),
        )
        for name, score in scores.items()
    ]


def notes(summary: BacktestSummary) -> list[str]:
    lines = [
        f"{summary.jobs:,} finished jobs are scored, forward in time, in {summary.hours} hours and "
        f"bins of {summary.bin_hours:g} h. A promise should be kept 9 times in 10."
    ]
    if summary.jobs:
        lines.append(
            f"The median job took {hours(summary.median_hours)}. The median promise was "
            f"{hours(summary.median_promise_hours)}, and the longest "
            f"{hours(summary.longest_promise_hours)}. Pinball is a promise's mean loss: 0.9 for "
            "each hour by which it is broken, and 0.1 for each hour to spare."
        )
    if summary.unfinished:
        lines.append(
            f"{summary.unfinished:,} more are open as the file ends; they count only as "
            "broken promises."
        )
    if summary.shuffled:
        lines.append(
            "Shuffled folds flatter: they let a model see the jobs queued around the one "
            "it predicts."
        )
    if won := [card for card in summary.trainings if card.promoted]:
        text = f"Models trained: {len(summary.trainings)}, of which {len(won)} took over."
        if summary.shop:
            text += (
                f" By the last, steps take {won[-1].pace:.2f} times as long as the profile "
                f"says, under the rule {won[-1].dispatch}."
            )
        lines.append(text)
    if summary.model not in ("default", "forecast") or "paper" in summary.baselines:
        lines.append(
            "The network, boosting and the median first learned from {kept:,} jobs. Dropped: "
            "{unfinished:,} unfinished, {bad_records:,} bad records, {outliers:,} outliers, "
            "{rare_types:,} of rare types.".format(**summary.cleaning)
        )
    return lines


def hours(value: float | None) -> str:
    return "" if value is None else f"{value:,.2f} h"


def share(value: float | None) -> str:
    return "" if value is None else f"{100 * value:.1f} %"
