"""The STM's side of SUBSET-035 v3.2.0, for an STM ATB. Bare clause numbers in this package are of SUBSET-035."""

from stm_atb.etcs.stm.settings import StmSettings
from stm_atb.etcs.stm.stm import Stm

__all__ = ["Stm", "StmSettings"]
