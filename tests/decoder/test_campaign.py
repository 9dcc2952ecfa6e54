"""A short stretch of the long campaign, and proof that its scoring finds what it is meant to."""

from dataclasses import replace

import pytest

from stm_atb.core.track import EgCode, VvSignal
from stm_atb.decoder import CodeReport, Decoder, ToneReport
from tools.decoder_campaign.__main__ import tables
from tools.decoder_campaign.disturbances import CLEAN
from tools.decoder_campaign.line import Beacon
from tools.decoder_campaign.neighbour import ENDS_IN_A_RUN, score_runs
from tools.decoder_campaign.run import Run
from tools.decoder_campaign.running import campaign, campaign_in_processes
from tools.decoder_campaign.score import Score, least_chance_of_a_miss


@pytest.mark.stma(2264, 2265, 4885, 14905)
def test_three_hours_have_no_wrong_or_stale_code_and_no_false_or_missed_beacon():
    scores = campaign(range(91))
    for condition, score in scores.items():
        assert score.counts["sections"] > 20
        assert not {"wrong code", "stale code", "false tone", "missed beacon", "repeated tone"} & set(+score.counts), (
            condition
        )
    assert not {"needless drop", "stale code", "slow section", "missed loop"} & set(+scores[CLEAN].counts)
    assert "| none | 0 |" in tables(scores)


@pytest.mark.stma(2657, 3224)
def test_no_detector_can_find_every_shortest_and_weakest_loop_in_noise():
    """Energy over noise density is 14.1 and the threshold 18.3. Marcum's Q(5.31, 6.05) is 0.26."""
    loop = Beacon("release-loop", 0, 0.04, 4.25, 1145, True, 0)
    in_right, in_both = (replace(Run.draw(0), placement={"psophometric noise": rails}) for rails in ((0, 1), (1, 1)))
    assert least_chance_of_a_miss(loop, in_right) == pytest.approx(0.74, abs=0.02)
    assert least_chance_of_a_miss(loop, in_both) == 0


@pytest.mark.stma(2265, 4885, 14905)
@pytest.mark.parametrize(
    "number",
    [
        pytest.param(5004739, id="a foreign code on a steady carrier, with noise alone in the other rail"),
        pytest.param(5006455, id="a motor harmonic in noise, before the loop's background is known"),
        pytest.param(7006791, id="disturbances in different rails, on a section with no code"),
        pytest.param(7008156, id="a beat that hides every second pulse of code147"),
        pytest.param(7003450, id="a slow run that the next section's first switch completes"),
        pytest.param(9021089, id="a foreign code on a steady carrier, and six edges' worth of chance"),
        pytest.param(11016706, id="a foreign code75 that cancels every second pulse of code147 in one rail"),
        pytest.param(11012480, id="a motor harmonic that comes into the loop's bin while a loop stands"),
        pytest.param(7015304, id="the shortest gaps on a carrier that varies, through a bare coil"),
    ],
)
def test_hard_runs_give_no_wrong_or_stale_code_and_no_false_loop(number):
    run, score = Run.draw(number), Score()
    score.add(run, Decoder(8000, 2, run.coils).feed(run.frames()))
    assert not {"wrong code", "stale code", "false tone"} & set(+score.counts)


@pytest.mark.stma(2265, 2279, 14905)
def test_the_next_tracks_code_seldom_prolongs_one_that_has_ended():
    """In this worst case none is due, and docs/decoder.md tells why a few remain."""
    runs = 40
    counts = score_runs(range(runs)).counts
    assert counts["sections"] - counts["missed section"] > 0.8 * runs * ENDS_IN_A_RUN
    assert counts["stale code"] + counts["wrong code"] < 0.02 * runs * ENDS_IN_A_RUN


def test_several_processes_score_as_one_does(monkeypatch):
    monkeypatch.setattr("tools.decoder_campaign.running._BATCH", 5)
    assert tables(campaign_in_processes(range(13), jobs=2)) == tables(campaign(range(13)))


def findings(change):
    run, score = Run.draw(0), Score()
    reports = [r for r in Decoder(8000, 2).feed(run.frames()) if isinstance(r, CodeReport | ToneReport)]
    score.add(run, sorted(change(reports), key=lambda report: report.t))
    return {finding.kind for finding in score.findings}


def shifted(reports, seconds):
    return [report._replace(t=report.t + seconds) for report in reports]


@pytest.mark.parametrize(
    ("change", "due"),
    [
        (
            lambda reports: [*reports, CodeReport(0.01, 0, EgCode.CODE75), CodeReport(0.02, 0, EgCode.CODE96)],
            "wrong code",
        ),
        (lambda reports: [*reports, CodeReport(5, 5, EgCode.NO_CODE)], "needless drop"),
        (lambda reports: [*reports, ToneReport(0.5, 0.5, VvSignal.M3)], "false tone"),
        (lambda reports: reports * 2, "repeated tone"),
        (lambda reports: shifted(reports, 0.08), "late tone"),
        (lambda reports: shifted(reports, 1.5), "slow section"),
        (lambda reports: shifted(reports, 3), "stale code"),
        (lambda reports: [], "missed section"),
        (lambda reports: [], "missed beacon"),
    ],
)
def test_the_scoring_finds_each_kind_of_fault(change, due):
    assert due in findings(change) - findings(list)
