"""The FFFIS STM application layer, SUBSET-058 v3.2.0. `values` has the named constants and the units."""

from stm_atb.etcs.ss058.codec import MessageReader, decode, encode, message_size
from stm_atb.etcs.ss058.layout import Function, Message, MessageError, Packet
from stm_atb.etcs.ss058.table import PACKET_TYPES

__all__ = [
    "PACKET_TYPES",
    "Function",
    "Message",
    "MessageError",
    "MessageReader",
    "Packet",
    "decode",
    "encode",
    "message_size",
]
