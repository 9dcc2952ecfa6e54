"""What SUBSET-056 and SUBSET-057 leave to each node."""

from dataclasses import dataclass

from stm_atb.core.errors import InputError
from stm_atb.core.settings import Settings, setting


@dataclass(frozen=True)
class SafetySettings(Settings):
    idle_timeout_ms: int = setting(
        1200,
        "Silence of this node after which its peers disconnect, in steps of 100; 0 is never.",
        0,
        65500,
        assumed=True,
    )
    idle_interval_ms: int = setting(400, "Silence after which this node sends an Idle.", 50, 60000, assumed=True)
    acknowledgement_timeout_ms: int = setting(5000, "Wait for each answer while a connection is set up.", 100, 60000)
    second_error_sl2_ms: int = setting(
        6000, "At SL2, a second bad telegram within this time is final.", 4990, 3_600_000, assumed=True
    )
    second_error_sl4_ms: int = setting(
        1, "At SL4, a second bad telegram within this time is final.", 1, 3_600_000, assumed=True
    )
    static_transfer_ms: int = setting(0, "The least delay of a message in this node.", -10000, 10000, assumed=True)
    dynamic_transfer_ms: int = setting(
        350, "The most that this node adds to that, its clock inaccuracy included.", -10000, 10000, assumed=True
    )
    bus_static_transfer_ms: int = setting(0, "Time of the smallest frame on the bus.", 0, 10000, assumed=True)
    bus_dynamic_transfer_ms: int = setting(
        200, "Time of two largest frames and a token rotation.", 0, 10000, assumed=True
    )
    clock_inaccuracy_ms: int = setting(
        100, "How far this node's reference time may be from the true one (LCI).", 1, 10000, assumed=True
    )
    max_sync_deviation_ms: int = setting(
        100, "A sync message this far off isolates the node. Below that, one that is 100 ms off is left out.", 1, 10000
    )
    fast_sync_interval_ms: int = setting(
        100, "A reference clock's interval while it waits for a first connection.", 50, 1450, assumed=True
    )
    sync_interval_ms: int = setting(500, "A reference clock's interval otherwise.", 50, 1450)
    startup_interval_ms: int = setting(
        900, "Interval of a multicast sender's Safe Time Layer Startup.", 50, 950, assumed=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.idle_timeout_ms % 100:
            raise InputError(f"idle_timeout_ms must be a multiple of 100, not {self.idle_timeout_ms}")
        if 0 < self.idle_timeout_ms <= self.idle_interval_ms:
            raise InputError(
                f"idle_interval_ms must be below idle_timeout_ms, {self.idle_timeout_ms}, not {self.idle_interval_ms}"
            )
