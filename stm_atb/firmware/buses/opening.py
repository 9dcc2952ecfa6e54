"""From the settings of the bus to an open one. Only the chosen kind's libraries are imported."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from stm_atb.core.errors import InputError
from stm_atb.core.settings import Settings, setting
from stm_atb.etcs.fdl.parameters import MAX_RESPONDER_DELAY_BITS, Parameters
from stm_atb.etcs.link import MULTICAST, STM_ATB_ADDRESS, STM_CONTROL_ADDRESS
from stm_atb.firmware.buses.bus import Bus

_STANDARD = Parameters()
_CAN_BITRATE = 500_000
_MIN_SLOT_BITS = 2 * MAX_RESPONDER_DELAY_BITS


@dataclass(frozen=True)
class BusSettings(Settings):
    kind: Literal["profibus", "can", "open-evc"] = setting("profibus", "What carries the telegrams.")
    bitrate: int | None = setting(None, "Bit/s; by default 1500000 on PROFIBUS and 500000 on CAN.", 9600, 12_000_000)
    device: str = setting("", "PROFIBUS: the serial port.")
    rs485: bool = setting(False, "PROFIBUS: have the kernel switch the transceiver by RTS.")
    slot_time_ms: float = setting(
        50.0,
        "PROFIBUS: the wait for an answer, equal in all stations. The standard has 0.2.",
        0.025,
        1000,
        assumed=True,
    )
    target_rotation_ms: float = setting(
        200.0, "PROFIBUS: the target rotation time of the token. The standard has 20.", 1, 10000, assumed=True
    )
    token_pause_ms: float = setting(
        10.0, "PROFIBUS: how long an idle station keeps the token, at most a quarter slot.", 0, 250, assumed=True
    )
    gap_factor: int = setting(_STANDARD.gap_factor, "PROFIBUS: how seldom absent stations are looked for.", 1, 100)
    highest_address: int = setting(_STANDARD.highest_address, "PROFIBUS: the highest address of a master.", 1, 126)
    peers: tuple[int, ...] = setting(
        (STM_CONTROL_ADDRESS, STM_ATB_ADDRESS), "PROFIBUS: masters that are looked for first.", assumed=True
    )
    interface: str = setting("socketcan", "CAN: the python-can interface.")
    channel: str = setting("can0", "CAN: the interface's channel, such as can0 or a serial port.")
    options: dict[str, str | int | float | bool] | None = setting(None, "CAN: further arguments for python-can.")
    host: str = setting("127.0.0.1", "Open on-board: its host.")
    port: int = setting(5071, "Open on-board: its TCP port.", 1, 65535)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kind not in _OPENERS:
            raise InputError(f"kind must be one of {', '.join(_OPENERS)}, not {self.kind!r}")
        if not all(0 <= peer < MULTICAST for peer in self.peers):
            raise InputError(f"peers must be addresses between 0 and {MULTICAST - 1}, not {list(self.peers)}")
        parameters = self.fdl_parameters()
        if self.kind == "profibus" and parameters.slot_us < (least_us := parameters.bits_us(_MIN_SLOT_BITS)):
            raise InputError(
                f"slot_time_ms must be at least {least_us / 1000:g}, which is {_MIN_SLOT_BITS} bit times at "
                f"{parameters.bitrate} bit/s, not {self.slot_time_ms:g}"
            )

    def fdl_parameters(self) -> Parameters:
        return Parameters(
            bitrate=self.bitrate or _STANDARD.bitrate,
            slot_us=round(self.slot_time_ms * 1000),
            target_rotation_us=round(self.target_rotation_ms * 1000),
            gap_factor=self.gap_factor,
            highest_address=self.highest_address,
            token_pause_us=round(self.token_pause_ms * 1000),
            peers=self.peers,
        )


def open_bus(settings: BusSettings, addresses: Sequence[int], now_ms: Callable[[], int]) -> Bus:
    """The bus for these local addresses. Its thread calls `now_ms`, the cycle's clock, to stamp what arrives."""
    return _OPENERS[settings.kind](settings, addresses, now_ms)


def bus_advice(settings: BusSettings) -> list[str]:
    """Warnings about the adapter of a bus that has been opened, each with its remedy."""
    from stm_atb_hal.serial_link import latency_advice

    return latency_advice(settings.device if settings.kind == "profibus" else settings.channel)


def _open_profibus(settings: BusSettings, addresses: Sequence[int], now_ms: Callable[[], int]) -> Bus:
    from stm_atb.firmware.buses.profibus import ProfibusBus
    from stm_atb_hal.serial_link import SerialLink

    if not settings.device:
        raise InputError('[bus] needs the serial port of the PROFIBUS, such as device = "/dev/ttyAMA0"')
    if len(set(addresses)) != 1:
        raise InputError(
            f"a PROFIBUS port is one station, and cannot have the addresses {sorted(set(addresses))}: "
            "put all functions at one address, or use CAN"
        )
    if addresses[0] > settings.highest_address:
        raise InputError(f"[bus] highest_address is {settings.highest_address}, below this station's {addresses[0]}")
    parameters = settings.fdl_parameters()
    link = SerialLink(settings.device, parameters.bitrate, rs485=settings.rs485)
    return ProfibusBus(link, addresses[0], parameters, now_ms)


def _open_can(settings: BusSettings, addresses: Sequence[int], now_ms: Callable[[], int]) -> Bus:
    from stm_atb.firmware.buses.iso_tp import IsoTpBus, wanted_ids
    from stm_atb_hal.can_link import open_can

    bitrate, ids = settings.bitrate or _CAN_BITRATE, wanted_ids(addresses)
    link = open_can(settings.interface, settings.channel, bitrate, ids, extended=True, options=settings.options)
    return IsoTpBus(link, addresses, now_ms)


def _open_evc(settings: BusSettings, addresses: Sequence[int], now_ms: Callable[[], int]) -> Bus:
    from stm_atb.firmware.buses.open_evc import OpenEvcBus

    return OpenEvcBus(settings.host, settings.port)


_OPENERS = {"profibus": _open_profibus, "can": _open_can, "open-evc": _open_evc}
