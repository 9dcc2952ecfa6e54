"""Telegrams on CAN, each as one ISO-TP message. The mapping is this project's own, and docs/bus.md defines it."""

from collections import deque
from collections.abc import Callable, Sequence

import isotp

from stm_atb.etcs.fdl.frames import HIGHEST_SAP
from stm_atb.etcs.link import MULTICAST, Telegram
from stm_atb.etcs.safety.layout import MAX_TELEGRAM_BYTES
from stm_atb.firmware.buses.threaded import POLL_S, QUEUE_TELEGRAMS, ThreadedBus
from stm_atb_hal.can_link import CanLink

_POINT_TO_POINT_ID = 0x18DA0000
_MULTICAST_ID = 0x18DB0000
_CONTINUE_TO_SEND = bytes([0x30, 0, 0])
_PACED_POLL_S = 0.001
_PATIENCE_MS = 2000
"""For the next frame of a message, or for flow control. The library's 1 s loses telegrams on a busy host."""


def frame_id(sender: int, receiver: int) -> int:
    return (_MULTICAST_ID if receiver == MULTICAST else _POINT_TO_POINT_ID) | receiver << 8 | sender


def wanted_ids(addresses: Sequence[int]) -> frozenset[int]:
    """The identifiers of all frames that other nodes send to these addresses, or to everyone."""
    senders = set(range(MULTICAST)) - set(addresses)
    return frozenset(frame_id(sender, receiver) for sender in senders for receiver in (*addresses, MULTICAST))


class _Channel:
    """The ISO-TP connection between a local and a remote address. Either may be the multicast address."""

    def __init__(self, link: CanLink, local: int, remote: int, now_ms: Callable[[], int]) -> None:
        self.waiting: deque[bytes] = deque(maxlen=QUEUE_TELEGRAMS)
        self.last_frame_ms = 0
        self._link = link
        self._now_ms = now_ms
        self._incoming_id = frame_id(remote, local)
        self._incoming: deque[isotp.CanMessage] = deque()
        self._jammed = False
        address = isotp.Address(
            isotp.AddressingMode.Normal_29bits, txid=frame_id(local, remote), rxid=self._incoming_id
        )
        parameters = {
            "blocksize": 0,
            "max_frame_size": 1 + MAX_TELEGRAM_BYTES,
            "listen_mode": local == MULTICAST,
            "rx_flowcontrol_timeout": _PATIENCE_MS,
            "rx_consecutive_frame_timeout": _PATIENCE_MS,
        }
        self.layer = isotp.TransportLayerLogic(self._next_frame, self._put_frame, address, self._fail, parameters)
        # The library would log each lost frame to standard error. The safety layers report what matters of that.
        self.layer.logger.disabled = True

    @property
    def busy(self) -> bool:
        return bool(self.waiting) or self.layer.transmitting()

    def take_frame(self, data: bytes) -> bytes | None:
        """The message that this frame completes, if any."""
        self._jammed = False
        self._incoming.append(isotp.CanMessage(self._incoming_id, len(data), data, extended_id=True))
        self.layer.process()
        message = self.layer.recv()
        return None if message is None else bytes(message)

    def pump(self) -> None:
        self._jammed = False
        self.layer.process()
        while self.waiting and not self.layer.transmitting():
            self.layer.send(self.waiting.popleft())
            self.layer.process()

    def _next_frame(self, _timeout_s: float) -> isotp.CanMessage | None:
        return self._incoming.popleft() if self._incoming else None

    def _put_frame(self, message: isotp.CanMessage) -> None:
        self.last_frame_ms = self._now_ms()
        if self._jammed or not self._link.send(message.arbitration_id, bytes(message.data)):
            self._jammed = True
            self.waiting.clear()

    def _fail(self, error: Exception) -> None:
        if isinstance(error, isotp.FlowControlTimeoutError):
            # Nobody is there. Each of the others would wait as long, and be stale when the node is back.
            self.waiting.clear()


class IsoTpBus(ThreadedBus):
    def __init__(self, link: CanLink, addresses: Sequence[int], now_ms: Callable[[], int]) -> None:
        super().__init__("the CAN bus", addresses, now_ms)
        self._link = link
        self._channels: dict[tuple[int, int], _Channel] = {}
        self._worker.start()

    def _step(self) -> None:
        paced = any(channel.layer.is_tx_transmitting_cf() for channel in self._channels.values())
        frame = self._link.receive(_PACED_POLL_S if paced else POLL_S)
        self._woke(to_silence=frame is None)
        if frame is not None:
            sender, receiver = frame.id & 0xFF, frame.id >> 8 & 0xFF
            message = self._channel(receiver, sender).take_frame(frame.data)
            if message and message[0] <= HIGHEST_SAP:
                self._arrived(Telegram(sender, receiver, message[0], message[1:]))
        for _ in range(len(self._outbox)):
            self._start(self._outbox.popleft())
        for channel in self._channels.values():
            if channel.busy:
                channel.pump()

    def _start(self, telegram: Telegram) -> None:
        channel = self._channel(telegram.sender, telegram.receiver)
        channel.waiting.append(bytes([telegram.sap]) + telegram.data)
        if telegram.receiver == MULTICAST:
            channel.pump()
            if channel.busy:
                # No receiver answers a multicast, so the sender gives itself leave to go on.
                channel.take_frame(_CONTINUE_TO_SEND)
            self._departed(telegram, channel.last_frame_ms)

    def _channel(self, local: int, remote: int) -> _Channel:
        if (local, remote) not in self._channels:
            self._channels[local, remote] = _Channel(self._link, local, remote, self._now_ms)
        return self._channels[local, remote]

    def _busy(self) -> bool:
        return bool(self._outbox) or any(channel.busy for channel in self._channels.values())

    def _release(self) -> None:
        self._link.close()
