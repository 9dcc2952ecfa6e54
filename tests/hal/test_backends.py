from pathlib import Path

import pytest

from stm_atb_hal.backends import open_lines, open_samples, open_sink
from stm_atb_hal.devices import DeviceError, OptionError
from stm_atb_hal.lines.joined import JoinedLines
from stm_atb_hal.memory import MemoryLines

MANUAL = Path(__file__).parents[2] / "docs/hardware.md"
MORE = """
from stm_atb_hal.lines.wiring import Wiring
from stm_atb_hal.memory import MemoryLines

@dataclass(frozen=True, kw_only=True)
class Panel(Wiring):
    def open(self):
        return MemoryLines()
"""
ENTRY_POINTS = """
[stm_atb_hal.samples]
scope = acme_scope:Scope
old = acme_gone:Old
[stm_atb_hal.sinks]
generator = acme_scope:Scope
[stm_atb_hal.lines]
panel = acme_scope:Panel
"""


def test_another_package_adds_the_manual_s_back_end_and_others_through_entry_points(tmp_path, monkeypatch):
    example = MANUAL.read_text().partition("```python\n")[2].partition("```")[0]
    (tmp_path / "acme_scope.py").write_text(example + MORE)
    info = tmp_path / "acme_scope-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: acme-scope\nVersion: 1\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    monkeypatch.syspath_prepend(tmp_path)
    source = open_samples({"backend": "scope", "rate_hz": 9000})
    assert (source.rate_hz, source.read().frames.shape) == (9000, (0, 2))
    assert open_sink({"backend": "generator"}).rate_hz == 8000
    assert isinstance(open_lines({"backend": "panel", "outputs": {"gong": 1}}), MemoryLines)
    with pytest.raises(OptionError, match="did you mean 'scope'"):
        open_samples({"backend": "scopes"})
    with pytest.raises(DeviceError, match="acme_gone:Old cannot be loaded"):
        open_samples({"backend": "old"})


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({}, "backend = .name. is missing; choose from .*alsa"),
        ({"backend": "ALSA"}, "did you mean 'alsa'"),
        ({"backend": "pipe"}, "back end pipe: the option 'rate_hz' is missing"),
        ({"backend": "pipe", "rate_hz": "48k"}, "rate_hz: expected float, got str"),
        ({"backend": "pipe", "rate_hz": float("nan")}, "rate_hz: expected float >= 1"),
        ({"backend": "alsa", "channels": 1000}, "channels: expected int <= 32"),
        ({"backend": "pipe", "rate_hz": 1, "format": "s16"}, "format: 's16' is not allowed; choose from int16, int32"),
    ],
)
def test_wrong_options_are_refused_with_their_cause(table, cause):
    with pytest.raises(OptionError, match=cause):
        open_samples(table)


class BrokenLines(MemoryLines):
    def write(self, values):
        raise DeviceError("unplugged")

    def close(self):
        raise DeviceError("unplugged")


def test_a_broken_part_does_not_keep_the_others_from_being_written_and_closed():
    before, after = MemoryLines(), MemoryLines()
    before.inputs, after.inputs = {"a": True}, {"b": False}
    lines = JoinedLines([before, BrokenLines(), after])
    assert lines.read() == {"a": True, "b": False}
    with pytest.raises(DeviceError):
        lines.write({"bell": True})
    assert before.outputs == after.outputs == {"bell": True}
    with pytest.raises(DeviceError):
        lines.close()
    assert before.outputs == after.outputs == {"bell": False}
