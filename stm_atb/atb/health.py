"""Whether the ETCS on-board serves the unit well enough to supervise a train (SRS 3.1 and 3.5)."""

from stm_atb.atb.activation import INACTIVE, RESPONSIBLE
from stm_atb.atb.situation import Situation
from stm_atb.core.events import Fault
from stm_atb.core.settings import milliseconds


class Health:
    """Each of these faults is fatal, and FA lasts until power-off, so each is reported once."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._max_age_ms = milliseconds(situation.settings.odometry_max_age_s)
        self._active_since_ms: int | None = None
        self._reported: set[str] = set()

    def step(self, faults: list[Fault]) -> None:
        situation = self._situation
        etcs, settings = situation.etcs, situation.settings
        if (etcs.eb_max_delay_ms or 0) >= settings.eb_delay_limit_ms:
            why = f"T_EB_MAXDELAY is {etcs.eb_max_delay_ms} ms, and must be under {settings.eb_delay_limit_ms} ms"
            self._report("eb-delay", why, "STMA-3291", faults)
        if (etcs.odometry_max_delay_ms or 0) >= settings.odometry_delay_limit_ms:
            why = (
                f"T_ODOCYCLE + T_ODOMAXPROD is {etcs.odometry_max_delay_ms} ms, "
                f"and must be under {settings.odometry_delay_limit_ms} ms"
            )
            self._report("odometry-delay", why, "STMA-3292", faults)
        if situation.atb_state is RESPONSIBLE and etcs.train is None:
            self._report("no-train-data", "the unit was made responsible without train data", "STMA-2679", faults)
        if situation.atb_state is INACTIVE:
            self._active_since_ms = None
        else:
            self._check_odometry(faults)

    def _check_odometry(self, faults: list[Fault]) -> None:
        now_ms, motion = self._situation.now_ms, self._situation.motion
        if self._active_since_ms is None:
            self._active_since_ms = now_ms
        age_ms = now_ms - (motion.measured_ms if motion.odometry else self._active_since_ms)
        if age_ms > self._max_age_ms:
            self._report("odometry-stale", f"no new odometry for {age_ms / 1000:.2f} s", "STMA-2679", faults)
        elif -age_ms > self._max_age_ms:
            self._report("odometry-stale", f"odometry is dated {-age_ms / 1000:.2f} s ahead", "STMA-2679", faults)

    def _report(self, fault_id: str, why: str, rule: str, faults: list[Fault]) -> None:
        if fault_id not in self._reported:
            self._reported.add(fault_id)
            faults.append(Fault(fault_id, why, rule, fatal=True))
