import time


def until(condition, within_s=15):
    """Wait for another thread or process, for as long as a loaded machine may need."""
    deadline_s = time.monotonic() + within_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.003)
    return result
