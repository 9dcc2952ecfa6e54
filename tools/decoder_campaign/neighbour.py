"""The worst legal case that is known for the decoder, which the campaign draws only now and then.

A section's code ends, and leaves a steady carrier of 3 or 6.5 A. The next track has the same code, on the very same
carrier frequency, and 3.5 A of it flows in one rail. That rail then looks like the weakest own code. Only the other
rail can tell, and it has in-band noise and a motor harmonic at their limits.
"""

import argparse
from dataclasses import replace

import numpy as np

from stm_atb.decoder import Coils, Decoder
from tools.decoder_campaign.disturbances import disturb, foreign_code
from tools.decoder_campaign.line import CODES, HIGH, LOW, Section, draw_section, within
from tools.decoder_campaign.run import Run
from tools.decoder_campaign.score import Score
from tools.decoder_campaign.waves import FRAMES, RATE_HZ, RUN_S

_CODED_S, _STEADY_S = 7, 5
ENDS_IN_A_RUN = RUN_S // (_CODED_S + _STEADY_S)


def _sections(rng: np.random.Generator, code: str, hz: float) -> list[Section]:
    sections = []
    for start_s in range(0, RUN_S, _CODED_S + _STEADY_S):
        border_s = start_s + _CODED_S
        steady = draw_section(rng, "noCode", border_s, border_s + _STEADY_S)
        steady = replace(steady, low_a=(3, 3), high_a=(6.5, 6.5), levels=(int(rng.choice([LOW, HIGH])),))
        sections += [draw_section(rng, code, start_s, border_s), steady]
    return [replace(section, carrier_hz=(hz, hz)) for section in sections]


def score_runs(numbers: range) -> Score:
    score = Score()
    for number in numbers:
        rng = np.random.default_rng([number, 2])
        code, hz, host = str(rng.choice(list(CODES))), within(rng, 72, 78), number % 2
        placement = dict.fromkeys(("in-band noise", "motor harmonic"), (float(host), 1.0 - host))
        run = Run(number, "neighbour", placement, True, _sections(rng, code, hz), [])
        rails = np.zeros((2, FRAMES), np.float32)
        for section in run.sections:
            section.add_to(rails, rng)
        rails[host] += foreign_code(rng, code, hz)
        disturb(rails, placement, rng)
        score.add(run, Decoder(RATE_HZ, 2, Coils(1)).feed(np.ascontiguousarray(rails.T)))
    return score


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.decoder_campaign.neighbour", description=__doc__)
    parser.add_argument("--runs", type=int, default=2000, help="of two minutes each")
    parser.add_argument("--first", type=int, default=0, help="the number of the first")
    arguments = parser.parse_args()
    score = score_runs(range(arguments.first, arguments.first + arguments.runs))
    ends, stale, wrong = arguments.runs * ENDS_IN_A_RUN, score.counts["stale code"], score.counts["wrong code"]
    print(f"{ends} codes ended: {stale} were stale, and {wrong} wrong codes were given.")
    for kind, run, t, what in score.findings:
        if kind in ("stale code", "wrong code"):
            print(f"{kind} in run {run} at {t} s: {what}")


if __name__ == "__main__":
    main()
