"""Finds frames in a stream of bytes that is cut anywhere and may hold noise."""

from stm_atb.etcs.fdl.frames import MAX_LENGTH, MIN_LENGTH, SC, SD1, SD2, SD3, SD4, Frame, decode

_FIXED_SIZES = {SD1: 6, SD3: 14, SD4: 3, SC: 1}
_SD2_HEAD = 4
_SD2_OVERHEAD = 6


class Parser:
    """A token and a short acknowledgement have no checksum, so the data of a damaged frame could pass for one. After
    an error they do not count until the line has been silent, or a frame with a checksum has come."""

    def __init__(self) -> None:
        self.hunting = False
        self._buffer = b""

    @property
    def pending(self) -> bool:
        """Whether a frame has begun and not ended."""
        return bool(self._buffer)

    def feed(self, data: bytes) -> list[Frame]:
        self._buffer += data
        return self._scan(more_may_come=True)

    def silence(self) -> list[Frame]:
        """The line is idle, so an unfinished frame was damaged. Whole frames may be hidden behind its start."""
        frames = self._scan(more_may_come=False)
        self.hunting = False
        return frames

    def _scan(self, more_may_come: bool) -> list[Frame]:
        frames: list[Frame] = []
        buffer, start = self._buffer, 0
        while start < len(buffer):
            size = self._size(buffer[start : start + _SD2_HEAD])
            whole = start + size <= len(buffer)
            if not whole and more_may_come:
                break
            frame = decode(buffer[start : start + size]) if size and whole else None
            self.hunting = frame is None
            if frame is None:
                start += 1
            else:
                frames.append(frame)
                start += size
        self._buffer = buffer[start:]
        return frames

    def _size(self, head: bytes) -> int:
        """The least size of the frame that starts with `head`; 0 if none does."""
        if head[0] != SD2:
            return 0 if self.hunting and head[0] in (SD4, SC) else _FIXED_SIZES.get(head[0], 0)
        if len(head) < _SD2_HEAD:
            return _SD2_HEAD
        sound = head[1] == head[2] and head[3] == SD2 and MIN_LENGTH <= head[1] <= MAX_LENGTH
        return head[1] + _SD2_OVERHEAD if sound else 0
