"""Each known cause of a difference from EPANET's ages, against its closed form."""

import numpy as np
import pytest
from ages import epanet_age, our_ages, reversal, slow_pipe, standing, trickle, write


@pytest.mark.parametrize(
    ("case", "epanet_h"),
    [(reversal(0), 2), (reversal(1), 5), (trickle("A B"), 7), (trickle("B A"), 24)],
    ids=["reversal", "reversal after a rest", "trickle", "trickle against the drawing"],
)
def test_the_age_is_exact_whether_or_not_epanets_is(case, epanet_h, tmp_path):
    path = write(case, tmp_path)
    assert our_ages(path).iloc[-1] == pytest.approx(case.exact_h, abs=0.02)
    assert epanet_age(path) == pytest.approx(epanet_h, abs=0.02)


def test_standing_water_is_not_averaged_with_a_spur_that_never_flowed(tmp_path):
    path = write(standing(), tmp_path)
    assert our_ages(path).iloc[-1] == pytest.approx(standing().exact_h, abs=0.02)
    assert epanet_age(path, drop_trickles=True) == pytest.approx((6 + 6 + 24) / 3, abs=0.02)


@pytest.mark.parametrize("pause_h", [0, 1, 3])
def test_epanet_is_exact_once_it_is_made_to_turn_a_pipe_that_rested(pause_h, tmp_path):
    case = reversal(pause_h)
    assert epanet_age(write(case, tmp_path), turn_pipes=True) == pytest.approx(case.exact_h, abs=0.02)


def test_merged_parcels_blur_a_front_by_under_a_128th_of_the_pipe_and_keep_the_mean(tmp_path):
    ages = our_ages(write(slow_pipe(150), tmp_path))
    error = ages - [slow_pipe(round(hour, 6)).exact_h for hour in ages.index]
    blur_h = 100 / 128
    assert error[np.abs(ages.index - 130) > blur_h].abs().max() < blur_h / 2
    assert abs(error.loc[110:].mean()) < 0.02
