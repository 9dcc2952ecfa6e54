"""The STM ATB state (SRS 5.2), and whose coils count."""

from stm_atb.atb.machine import Table, Transition
from stm_atb.core.train import Cab, Direction, EtcsStatus, StmState
from stm_atb.core.verdict import AtbState

# Here and in the other modules, members get plain names because looking one up on its enum is slow.
INACTIVE, PREPARING, RESPONSIBLE = AtbState.INACTIVE, AtbState.PREPARING, AtbState.RESPONSIBLE
_ORDERED = {StmState.HS: PREPARING, StmState.DA: RESPONSIBLE}
_FORWARD = Direction.FORWARD
_NOT_LEADING = ("SL", "NL")


def _state_for(etcs: EtcsStatus) -> AtbState:
    if etcs.mode in _NOT_LEADING or not etcs.eb_available:
        return INACTIVE
    return _ORDERED.get(etcs.stm_state, INACTIVE)


def _status(etcs: EtcsStatus) -> str:
    brake = "available" if etcs.eb_available else "not available"
    return f"STM state {etcs.stm_state}, ETCS mode {etcs.mode}, emergency brake {brake}"


def _to(target: AtbState, label: str) -> Transition[AtbState, EtcsStatus]:
    others = tuple(state for state in AtbState if state is not target)
    return Transition(None, others, target, "STMA-2675", label, lambda etcs: _state_for(etcs) is target, _status)


TABLE = Table(
    "atb_state",
    INACTIVE,
    _to(INACTIVE, "not HS or DA, mode SL or NL, or no emergency brake"),
    _to(PREPARING, "HS"),
    _to(RESPONSIBLE, "DA"),
)


def listening_cab(etcs: EtcsStatus) -> Cab:
    """Whose coils count now (STMA-2833, STMA-2834, STMA-3243). The decoder starts afresh whenever this changes."""
    if etcs.direction is _FORWARD and _state_for(etcs) is not INACTIVE:
        return etcs.cab
    return Cab.NONE
