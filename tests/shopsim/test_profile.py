import pytest
from pydantic import ValidationError

from tests.shopsim.shops import at, machine, shift, shop


def operators(count, shifts_each):
    return [
        {
            "id": f"op{k}",
            "functions": ["work"],
            "shifts": [
                shift(f"{k // 60:02}:{k % 60:02}", f"{12 + n}:00") for n in range(shifts_each)
            ],
        }
        for k in range(count)
    ]


@pytest.mark.parametrize(
    ("machines", "more", "message"),
    [
        ([machine("M"), machine("M")], {}, "2 machines have the id 'M'"),
        ([machine("M", speed=0)], {}, "units_per_hour"),
        ([machine("M", downtime=[{"start": at(5), "end": at(5)}])], {}, "must end after it starts"),
        ([], {"timezone": "Mars/Olympus"}, "not a time zone"),
        ([], {"move_minuts": 5}, "move_minuts"),
        ([], {"shifts": [shift("24:00", "06:00")]}, "cannot start at 24:00"),
        ([], {"waits": {"dry": {"minutes": 5}}}, "'dry', which no machine does"),
        ([], {"operators": operators(101, 1)}, "101 different sets of shifts"),
        ([], {"operators": operators(50, 3)}, "1,050 shifts a week"),
    ],
)
def test_a_faulty_profile_is_refused_with_its_cause(machines, more, message):
    with pytest.raises(ValidationError, match=message):
        shop(*machines, **more)
