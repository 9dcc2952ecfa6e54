"""The protocols between an STM and an ETCS on-board, one module or package per layer. No I/O and no clock."""
