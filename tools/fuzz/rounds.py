"""What the fuzzers share: their command line, rounds that can be repeated by seed, and damage to bytes."""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Callable
from random import Random

Round = Callable[[Random], Counter[str]]
"""Raises on a finding. Otherwise it counts what it tried and how that ended, which shows how deep it got."""


def damaged(rng: Random, data: bytes) -> bytes:
    """`data`, which is not empty, with a few bits flipped, or with a stretch cut off, taken out or put in."""
    changed, place = bytearray(data), rng.randrange(len(data))
    match rng.randrange(6):
        case 0:
            del changed[place:]
        case 1:
            del changed[place : place + rng.randint(1, 4)]
        case 2:
            changed[place:place] = rng.randbytes(rng.randint(1, 4))
        case _:
            for bit in rng.sample(range(8 * len(data)), rng.randint(1, 3)):
                changed[bit // 8] ^= 1 << bit % 8
    return bytes(changed)


def run(description: str | None, one_round: Round) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seconds", type=float, default=20, help="CPU time to spend")
    parser.add_argument("--seed", type=int, default=0, help="the first round's seed")
    arguments = parser.parse_args()
    seed, counts, deadline = arguments.seed, Counter[str](), time.process_time() + arguments.seconds
    try:
        while time.process_time() < deadline:
            counts += one_round(Random(seed))
            seed += 1
    except Exception:
        print(f"a finding; repeat it with --seed {seed}", file=sys.stderr)
        raise
    print(f"no finding in {seed - arguments.seed} rounds")
    for name, count in sorted(counts.items()):
        print(f"{count:12}  {name}")
