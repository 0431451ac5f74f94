import pytest

from tests.faults.soak import soak


def test_a_short_soak_meets_every_fault_and_loses_nothing():
    tally = soak(jobs=39, jobs_per_fault=3, seed=1, time_limit_s=240)
    assert (tally.accepted, tally.finished, tally.faults) == (39, 39, 13)
    assert tally.blobs_kept > 0
    assert tally.is_sound(), tally
    if tally.faults_left_out != "none":
        pytest.skip(tally.faults_left_out)
