"""What carries telegrams: memory, PROFIBUS on a serial port, CAN, or TCP to the open on-board."""
