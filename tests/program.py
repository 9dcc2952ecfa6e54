"""`stm-atb` as a process of its own."""

import sys

STM_ATB = (sys.executable, "-c", "from stm_atb.cli.main import main; main()")
