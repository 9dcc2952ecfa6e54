import copy
import pickle

import pytest

from tests.atb.ride import Ride, braking, outside, overridden


def go_on(ride):
    ride.push("attention").wait(1).code("code220", began_s_ago=1).brake().wait(2).brake(False).code("noCode")
    return ride.beacon("30m").wait(8).speed(0).push("release").verdicts


@pytest.mark.parametrize("start", [braking, outside, overridden, lambda: Ride(30, odometry_ms=500).beacon("120m")])
def test_a_pickled_copy_goes_on_alike(start):
    ride, twin = start(), start()
    twin.supervision = pickle.loads(pickle.dumps(ride.supervision))
    twin.status = copy.deepcopy(twin.status)
    assert go_on(twin) == go_on(ride)
