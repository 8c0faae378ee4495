import re

import numpy as np
import pytest

from messages.errors import InputError
from shopmesh import assign

GOOD = {"profit": [[5, 4], [3, 1]], "use": [[[2], [2]], [[2], [2]]], "capacity": [[2], [3]]}


def test_lists_will_do():
    result = assign(**GOOD)
    assert (result.shop.tolist(), result.profit, result.bound) == ([1, 0], 4 + 3, 7)
    assert result.optimal is True


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"profit": [[5, np.nan], [3, 1]]}, "profit[0, 1] is nan"),
        ({"profit": [[5, 4], [np.inf, 1]]}, "profit[1, 0] is inf"),
        ({"profit": [[5, 4], [None, 1]]}, "profit[1, 0] is nan"),
        ({"profit": [[5, 4], [3]]}, "profit must hold numbers, in rows of one length"),
        ({"profit": [["5", "4"], ["3", "1"]]}, "profit must hold real numbers"),
        ({"profit": [[5j, 4], [3, 1]]}, "profit must hold real numbers"),
        ({"profit": [5, 4]}, "profit has shape (2,)"),
        ({"profit": np.ma.masked_equal([[5, 4], [3, 1]], 4)}, "profit has masked values"),
        ({"use": [[2, 2], [2, 2]]}, "give use[job, shop, resource], (2, 2, 1)"),
        ({"use": [[[2], [2]], [[-1], [2]]]}, "use[1, 0, 0] is -1.0: give 0 or more"),
        ({"capacity": [2, 3]}, "give capacity[shop, resource]"),
        ({"capacity": [[2], [-3]]}, "capacity[1, 0] is -3.0"),
        ({"required": [1]}, "for each of the 2 jobs"),
        ({"required": [0, 2]}, "required[1] is 2"),
        ({"seconds": -1}, "seconds is -1"),
        ({"seconds": np.inf}, "seconds is inf"),
        ({"seconds": "1"}, "seconds is '1'"),
        ({"effort": np.nan}, "effort is nan"),
        ({"seed": 0.5}, "seed is 0.5"),
    ],
)
def test_a_bad_argument_is_named_with_its_place(change, message):
    with pytest.raises(InputError, match=re.escape(message)):
        assign(**GOOD | change)


@pytest.mark.parametrize("shape", [(100_001, 1, 1), (3000, 1000, 1), (10_000, 100, 10_000)])
def test_a_problem_past_the_limits_is_refused_before_it_is_copied(shape):
    use = np.broadcast_to(1, shape)
    with pytest.raises(InputError, match="over the limit"):
        assign(use[:, :, 0], use, use[0])


def test_infinities_forbid_a_shop_or_lift_a_limit():
    profit, use = [[-np.inf, 1], [9, 1], [9, 1]], [[[1], [5]], [[np.inf], [5]], [[1], [5]]]
    assert assign(profit, use, [[np.inf], [np.inf]]).shop.tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("shape", "shops"), [((0, 2, 3), []), ((2, 0, 3), [-1, -1]), ((2, 1, 0), [0, 0])]
)
def test_there_may_be_no_jobs_no_shops_or_no_resources(shape, shops):
    result = assign(np.ones(shape[:2]), np.ones(shape), np.ones(shape[1:]))
    assert (result.shop.tolist(), result.optimal) == (shops, True)


def test_empty_lists_are_a_batch_of_no_jobs():
    assert assign([], [], [[1, 2]], required=[]).profit == 0


def test_the_callers_arrays_are_left_alone():
    arrays = {name: np.array(values, float) for name, values in GOOD.items()}
    assign(**arrays)
    assert {name: array.tolist() for name, array in arrays.items()} == GOOD
