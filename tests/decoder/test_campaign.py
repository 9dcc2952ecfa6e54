"""A short stretch of the long campaign, and proof that its scoring finds what it is meant to."""

import pytest

from stm_atb.core.track import EgCode, VvSignal
from stm_atb.decoder import CodeReport, Decoder, ToneReport
from tools.decoder_campaign.__main__ import tables
from tools.decoder_campaign.disturbances import CLEAN
from tools.decoder_campaign.run import Run
from tools.decoder_campaign.running import campaign, campaign_in_processes
from tools.decoder_campaign.score import Score


@pytest.mark.stma(2264, 2265, 4885)
def test_three_hours_have_no_wrong_code_and_no_false_or_missed_beacon():
    scores = campaign(range(90))
    for condition, score in scores.items():
        assert score.counts["sections"] > 30
        assert not {"wrong code", "false tone", "missed beacon", "repeated tone"} & set(+score.counts), condition
    assert not {"needless drop", "stale code", "slow section", "missed loop"} & set(+scores[CLEAN].counts)
    assert "| none | 0 |" in tables(scores)


@pytest.mark.stma(2265, 14905, 2269)
@pytest.mark.parametrize(
    "number",
    [
        pytest.param(3388, id="a beat in one rail doubled the rate"),
        pytest.param(3318, id="noise in one rail doubled the rate"),
        pytest.param(4007, id="the notch made a chopper of a strong carrier"),
        pytest.param(2890, id="a pulse cut short before a gap counted as new switching"),
        pytest.param(1616, id="a foreign code kept the old code alive"),
        pytest.param(3924, id="the shortest gaps were taken for a duty cycle out of range"),
        pytest.param(100281, id="noise passed for a loop before its level was known"),
    ],
)
def test_runs_that_once_went_wrong(number):
    run, score = Run.draw(number), Score()
    score.add(run, Decoder(8000, 2).feed(run.frames()))
    assert [
        finding for finding in score.findings if finding.kind not in ("irregularity", "missed loop", "slow section")
    ] == []


@pytest.mark.stma(2265)
@pytest.mark.parametrize(
    ("impostor", "number"),
    [
        *(("disturbances in different rails that fell in step", number) for number in (100709, 100745)),
        *(("false pulses between those of the code", number) for number in (1021604, 1029128, 1041197, 1002716)),
        ("a border and a false edge", 1040451),
        ("the next section's first switch", 1010276),
    ],
)
def test_impostors_give_no_code(impostor, number):
    run, score = Run.draw(number), Score()
    score.add(run, Decoder(8000, 2).feed(run.frames()))
    assert not score.counts["wrong code"], impostor


def test_several_processes_score_as_one_does(monkeypatch):
    monkeypatch.setattr("tools.decoder_campaign.running._BATCH", 7)
    assert tables(campaign_in_processes(range(20), jobs=2)) == tables(campaign(range(20)))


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
