"""The decoder's C on other processors, under qemu, against this machine. `pytest -rP` shows what the M4 spent."""

import shutil

import pytest

import stm_atb
from tools.benchmarks import targets

pytestmark = pytest.mark.slow

RATE_HZ = 8000


@pytest.fixture(scope="module")
def folder(needs, tmp_path_factory):
    for program in targets.PROGRAMS:
        needs(shutil.which(program), program)
    path = tmp_path_factory.mktemp("targets")
    targets.build(path)
    return path


def test_the_cortex_m4_and_neon_report_what_the_host_does(folder, record_property):
    recording = targets.record(folder, RATE_HZ)

    # The host's listing is that of `decode`, which finds what was put into the track.
    events = [event for event in stm_atb.decode(recording.with_suffix(".wav")) if event.t > 0]
    found = {name: [event.value for event in events if event.name == name] for name in ("eg_code", "vv_signal")}
    assert found["eg_code"][:5] == ["code96", "code120", "code147", "code180", "code220"]
    assert found["eg_code"][5:] == ["noCode", "code75", "noCode", "code96", "noCode"]
    assert found["vv_signal"][::2] == ["120m", "30m", "3m", "release-beacon", "release-loop"]
    host = targets.on_host(folder, recording)
    assert [report.t_us / 1e6 for report in host.reports] == pytest.approx([event.t for event in events], abs=0.001)

    neon = targets.on_aarch64(folder, recording, portable=False)
    portable = targets.on_aarch64(folder, recording, portable=True)
    assert (neon.figures["kernel"], portable.figures["kernel"]) == ("neon", "portable")
    assert neon.reports == portable.reports == host.reports

    m4 = targets.on_cortex_m4(folder, recording)
    assert m4.reports == host.reports
    print(targets.cost_table({RATE_HZ: m4}))
    for name, figure in m4.figures.items():
        record_property(name, figure)
    # Each sample takes at least an instruction, and a small Cortex-M4 of 80 MHz with 8 kB of stack must do.
    assert 2 * RATE_HZ < int(m4.figures["instructions_per_second"]) < 40e6
    assert 0 < int(m4.figures["stack_bytes"]) < 8192
