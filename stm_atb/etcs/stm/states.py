"""The STM's state transitions on an order (SUBSET-035 9.2.1.1, STMA-2179)."""

from stm_atb.core.train import StmState
from stm_atb.etcs.ss058.values import Order

_ORDERS = {
    Order.CO: (StmState.CO, (StmState.PO,)),
    Order.DE: (StmState.DE, (StmState.CO,)),
    Order.UNCONDITIONAL_CS: (StmState.CS, (StmState.CO, StmState.DE, StmState.HS, StmState.DA)),
    Order.CONDITIONAL_CS: (StmState.CS, (StmState.DA,)),
    Order.HS: (StmState.HS, (StmState.CS,)),
    Order.DA: (StmState.DA, (StmState.CS, StmState.HS)),
    Order.FA: (StmState.FA, tuple(StmState)),
}


def ordered_state(state: StmState, order: Order) -> StmState | None:
    """Where `order` leads from `state`, or `None` if it is not allowed. An order for the present state changes none."""
    target, sources = _ORDERS[order]
    return target if state is target or state in sources else None
