"""The words that the terminal, the report and the console share."""

from workers.cells.result.result import CheckKind, Goal, Result

GOAL_TITLES: dict[Goal, str] = {"late": "Late jobs", "turnaround": "Mean turnaround"}
CHECK_TITLES: dict[CheckKind, str] = {"later_jobs": "Later jobs", "varied_times": "Varied times"}
MINUTES_SHOWN_AS_HOURS = 600


def describe_number(number: float) -> str:
    return f"{number:,.1f}".removesuffix(".0")


def describe_delay(amount: float, goal: Goal) -> str:
    if goal == "late":
        return describe_number(amount)
    in_hours = amount >= MINUTES_SHOWN_AS_HOURS
    return f"{describe_number(amount / 60)} h" if in_hours else f"{describe_number(amount)} min"


def simulate_flags(result: Result) -> str:
    """The flags with which `shopmesh simulate` gives the result's figures."""
    flags = []
    if result.replications > 1:
        flags.append(f"--replications {result.replications} --seed {result.seed}")
    if result.lead_hours is not None:
        flags.append(f"--lead-hours {result.lead_hours:.12g}")
    return " ".join(flags)


def describe_basis(result: Result) -> str:
    """Sentences that say how the designs were found and checked."""
    effort = f"{result.simulations:,} simulations in {describe_number(result.seconds)} s"
    if result.method == "paper":
        sentences = [f"The published method took {effort}."]
    elif result.exhaustive:
        sentences = [f"Every layout within the limits was tried: {effort}."]
    else:
        sentences = [f"The search made {effort}; a longer one may find more."]
    figures = f"The figures are for all {result.jobs:,} jobs"
    if result.replications > 1:
        figures += f", as means of {result.replications} replications that no search has seen"
    command = f"shopmesh simulate {simulate_flags(result)}".strip()
    sentences.append(f"{figures}; `{command}` on a design's layout gives the same.")
    if result.goal == "turnaround":
        sentences.append(
            "No job has a due time, so moves are traded against mean turnaround; "
            "--lead-hours gives each one."
        )
    if not result.move_minutes:
        sentences.append("A move takes no time here, as the profile gives no move_minutes.")
    if result.check == "later_jobs":
        sentences.append(
            f"The latest {result.held_out:,} jobs were kept from the search, though not from the "
            "published method. The check is on those later jobs alone."
        )
    elif result.check == "varied_times":
        sentences.append(
            "The profile leaves nothing to chance, so a layout may suit these very times by luck. "
            "The check is with varied times: each step's varies by a tenth."
        )
    return " ".join(sentences)
