"""Why a connection ends (SUBSET-057 5.2.5.6, SUBSET-056 5.3.1.3)."""

from enum import IntEnum


class Reason(IntEnum):
    UPPER_LAYER_ASKED = 0x00
    NO_CONFIRM = 0x02
    AUTHENTICATION_FAILED = 0x03
    SETUP_WHILE_OPEN = 0x04
    IDLE_TIMEOUT = 0x05
    BAD_TELEGRAM = 0x06
    SECOND_BAD_TELEGRAM = 0x07
    OTHER_LINK_CAUSE = 0x1F
    NOT_SYNCHRONISED = 0x21
    SYNCHRONISATION_LOST = 0x22
    MASTER_STARTUP_TIMEOUT = 0x23
    SLAVE_STARTUP_TIMEOUT = 0x24
    TOO_YOUNG = 0x25
    TOO_OLD = 0x26
    OTHER_TIME_CAUSE = 0x3F
    APPLICATION_ASKED = 0x40

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


ON_PURPOSE = frozenset({Reason.UPPER_LAYER_ASKED, Reason.APPLICATION_ASKED})

_TEXTS: dict[int, str] = {
    Reason.UPPER_LAYER_ASKED: "the upper layer asked for it",
    Reason.NO_CONFIRM: "no Connect Confirm came in time",
    Reason.AUTHENTICATION_FAILED: "the authentication was late, wrong or out of turn",
    Reason.SETUP_WHILE_OPEN: "a set-up telegram came on an open connection",
    Reason.IDLE_TIMEOUT: "nothing came within the idle timeout",
    Reason.BAD_TELEGRAM: "a bad telegram came",
    Reason.SECOND_BAD_TELEGRAM: "a second bad telegram came soon after the first",
    Reason.OTHER_LINK_CAUSE: "the Safe Link Layer failed",
    Reason.NOT_SYNCHRONISED: "the clock is not synchronised yet",
    Reason.SYNCHRONISATION_LOST: "the clock lost its synchronisation",
    Reason.MASTER_STARTUP_TIMEOUT: "no Ready to Run came in time",
    Reason.SLAVE_STARTUP_TIMEOUT: "no Run came in time",
    Reason.TOO_YOUNG: "a time stamp was too recent to be true",
    Reason.TOO_OLD: "a telegram was too old",
    Reason.OTHER_TIME_CAUSE: "the Safe Time Layer failed",
    Reason.APPLICATION_ASKED: "the application asked for it",
}


def explain(code: int) -> str:
    return _TEXTS.get(code, f"reserved reason {code:02X}")
