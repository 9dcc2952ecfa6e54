"""The payloads on that on-board's bus: lines of text such as `speed=80`, each carried as one telegram."""

from base64 import b64decode, b64encode

from stm_atb.etcs.link import STM_ATB_ADDRESS, STM_CONTROL_ADDRESS, Sap, Telegram

TO_STM = "stm::command_etcs"
TRAIN_PARAMETERS = ("speed", "distance", "master_key", "train_orientation", "controller::direction")
"""What a simulator tells the on-board about the train. The link listens in."""


def split(line: bytes) -> tuple[str, str]:
    """The name and the value. Any other kind of line has an empty value."""
    text = line.decode("ascii", "replace").strip()
    if text.startswith("noretain(") and text.endswith(")"):
        text = text[len("noretain(") : -1]
    name, _, value = text.partition("=")
    return name, value


def unpack(value: str) -> bytes:
    """Raises ValueError for what is not Base64."""
    digits = value.rstrip("=")
    return b64decode(digits + "=" * (-len(digits) % 4), validate=True)


def to_onboard(message: bytes) -> Telegram:
    return Telegram(STM_ATB_ADDRESS, STM_CONTROL_ADDRESS, Sap.STM_CONTROL, b"stm::command=" + b64encode(message))


def from_bus(line: bytes) -> Telegram:
    return Telegram(STM_CONTROL_ADDRESS, STM_ATB_ADDRESS, Sap.STM_CONTROL, line)
