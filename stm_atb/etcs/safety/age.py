"""The age check of the Safe Time Layer (SUBSET-056 7.8)."""

from typing import NamedTuple

from stm_atb.etcs.link import wrap_signed
from stm_atb.etcs.safety.layout import NUMBER
from stm_atb.etcs.safety.reasons import Reason
from stm_atb.etcs.safety.settings import SafetySettings


class AgeLimits(NamedTuple):
    """STTmin and STTmax for the messages of one sender."""

    min_ms: int
    max_ms: int

    @classmethod
    def between(cls, receiver: SafetySettings, sender_dynamic_ms: int, sender_static_ms: int) -> "AgeLimits":
        static_ms = sender_static_ms + receiver.static_transfer_ms + receiver.bus_static_transfer_ms
        dynamic_ms = sender_dynamic_ms + receiver.dynamic_transfer_ms + receiver.bus_dynamic_transfer_ms
        return cls(static_ms - receiver.clock_inaccuracy_ms, static_ms + dynamic_ms + receiver.clock_inaccuracy_ms)

    def refusal(self, body: bytes, reference_ms: int) -> tuple[Reason, str] | None:
        """Why a body, which ends in its time stamp, must not be used at `reference_ms`."""
        age_ms = wrap_signed(reference_ms - NUMBER.unpack_from(body, -NUMBER.size)[0])
        if self.min_ms < age_ms < self.max_ms:
            return None
        reason = Reason.TOO_YOUNG if age_ms <= self.min_ms else Reason.TOO_OLD
        return reason, f"its age of {age_ms} ms is not between {self.min_ms} and {self.max_ms} ms"
