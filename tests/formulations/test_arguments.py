import numpy as np
import pytest

import optik as ok
from optik.formulations.common.arguments import number, one_of, whole


def test_good_values_come_back_plain():
    assert one_of("PUT", ["put", "call"], "kind") == "put"
    assert number(np.float32(1), "discount", above=0, most=1) == 1.0
    assert type(whole(np.int64(3), "steps")) is int
    assert whole(1e3, "steps") == 1000


@pytest.mark.parametrize("value", [0, 1.5, float("nan"), "0.5", True, None, 10**400, [0.5]])
def test_a_bad_number_is_named(value):
    with pytest.raises(ok.DataError, match="discount must be a number that is above 0 and at most"):
        number(value, "discount", above=0, most=1)


@pytest.mark.parametrize("value", [0, 2.5, float("inf"), "3", True])
def test_a_bad_count_is_named(value):
    with pytest.raises(ok.DataError, match="steps must be a whole number, 1 or more"):
        whole(value, "steps")


def test_a_misspelt_choice_gets_a_suggestion():
    with pytest.raises(ok.DataError, match="Did you mean 'call'"):
        one_of("cal", ["put", "call"], "kind")
