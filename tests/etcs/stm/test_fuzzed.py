from random import Random

import pytest

from tools.fuzz.ss058 import fuzz_stm


@pytest.mark.stma(14946, 2205)
def test_stray_messages_and_broken_connections_break_no_rule():
    """The fuzzer asserts the rules. Both ends show that its runs get as far as DA and FA."""
    assert {"DA", "FA"} <= {fuzz_stm(Random(seed)) for seed in range(30)}
