from importlib.resources import files

import pytest


@pytest.mark.parametrize("duration", ["nan", "inf", "-1"])
def test_a_duration_that_is_no_time_is_refused(cli, duration):
    done = cli("run", "--config", files("stm_atb_configs") / "hardware/simulated.toml", "--duration", duration)
    assert done == (2, "", f"error: --duration must be between 0 and 1e+09, not {duration}\n")
