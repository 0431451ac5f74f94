from tests.faults.soak import soak


def test_a_short_soak_meets_every_fault_and_loses_nothing():
    tally = soak(jobs=50, jobs_per_fault=5, seed=1, time_limit_s=240)
    assert (tally.accepted, tally.finished, tally.faults) == (50, 50, 10)
    assert tally.is_sound(), tally
