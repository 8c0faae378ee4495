from workers.cells.result.recommendation import recommend
from workers.cells.result.result import Design, LayoutScores, Relocation, pareto_front, thin

MOVED = (Relocation(machine="A", from_cell="x", to_cell="y"),)


def scores(late, moves):
    return LayoutScores(late=late, moves=moves, turnaround_minutes=0)


def design(late, moves, check=None, margin=0.0, moved=MOVED):
    check = check and scores(*check)
    return Design.model_construct(
        **dict(scores(late, moves)), cells=(("A",),), check=check, margin=margin, moved=moved
    )


def test_the_front_drops_what_is_beaten_and_thinning_keeps_its_ends_and_its_knee():
    points = [scores(*p) for p in [(9, 0), (8.9, 1), (2, 2), (3, 3), (1.9, 8), (1, 9), (1, 10)]]
    front = pareto_front(points, "late")
    assert [point.moves for point in front] == [0, 1, 2, 8, 9]
    assert [point.moves for point in thin(front, "late", 3)] == [0, 2, 9]


def test_the_largest_saving_is_recommended_among_those_no_worse_than_today():
    # Shares of today's: 1.1 + 0, 0.7 + 0.5 and 0.5 + 0.9.
    number, reason = recommend(
        [design(11, 0), design(7, 50), design(5, 90)], design(10, 100), "late", None
    )
    assert number == 2
    assert "7 late jobs against today's 10, and 50 moves against 100" in reason


def test_a_design_that_fails_the_check_is_not_recommended():
    designs = [design(1, 40, check=(4, 10)), design(7, 50, check=(2, 12))]
    number, reason = recommend(designs, design(10, 100, check=(3, 25)), "late", "later_jobs")
    assert number == 2
    assert "did not see, it has 2 late jobs against today's 3" in reason


def test_the_reason_says_when_all_are_worse_than_today_or_a_gain_may_be_chance():
    designs = [design(11, 2), design(9, 20, margin=1.5)]
    number, reason = recommend(designs, design(10, 0), "late", None)
    assert number == 2
    assert "Of those that match it in late jobs" in reason
    assert "small enough to be chance" in reason


def test_todays_layout_can_be_the_recommendation():
    today = design(5, 5, moved=())
    number, reason = recommend([design(9, 1), today], today, "late", None)
    assert (number, reason[:20]) == (2, "It is today's layout")
