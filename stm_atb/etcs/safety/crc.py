"""The two checksums of SUBSET-057 10.1: most significant bit first, from zero, with no final inversion."""


class Crc:
    def __init__(self, size: int, polynomial: int) -> None:
        self.size = size
        self._shift = 8 * size - 8
        self._low_bytes = (1 << self._shift) - 1
        self._table = [self._divide(byte << self._shift, 1 << 8 * size | polynomial) for byte in range(256)]

    def _divide(self, remainder: int, divisor: int) -> int:
        for _ in range(8):
            remainder <<= 1
            if remainder >> 8 * self.size:
                remainder ^= divisor
        return remainder

    def of(self, data: bytes) -> bytes:
        table, shift, low_bytes = self._table, self._shift, self._low_bytes
        remainder = 0
        for byte in data:
            remainder = table[remainder >> shift ^ byte] ^ (remainder & low_bytes) << 8
        return remainder.to_bytes(self.size)


SL2_CRC = Crc(4, 0x4A503DF1)
SL4_CRC = Crc(6, 0xD28DB3FA4AAD)
