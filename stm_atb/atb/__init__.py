"""The rules of the SRS, chapters 2 to 8: from track, train and driver to brake command, lamps and sounds.

`Supervision.step` does one cycle. It does no I/O and reads no clock, so any run can be repeated exactly.
"""

from typing import Any

from stm_atb.atb import activation, atbeg, atbvv
from stm_atb.atb.activation import listening_cab
from stm_atb.atb.machine import Table, Transition
from stm_atb.atb.settings import SupervisionSettings
from stm_atb.atb.supervision import Supervision

TABLES: tuple[Table[Any, Any], ...] = (activation.TABLE, atbeg.TABLE, atbvv.TABLE)
"""Every transition of the three state machines, for diagrams and for coverage."""

__all__ = ["TABLES", "Supervision", "SupervisionSettings", "Table", "Transition", "listening_cab"]
