"""The Safe Link Layer (SUBSET-057) and the Safe Time Layer (SUBSET-056).

From the wire up: `crc` and `layout` make and read telegrams; `link_states` and `safe_link` run one connection of the
link layer; `clock` keeps the reference time; `safe_time` and `multicast` stamp messages and check their age; `stack`
joins them for one bus address.
"""

from stm_atb.etcs.safety.settings import SafetySettings
from stm_atb.etcs.safety.stack import SafeStack

__all__ = ["SafeStack", "SafetySettings"]
