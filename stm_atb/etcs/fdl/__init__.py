"""PROFIBUS FDL, the data link layer, as a master station with no I/O: bytes and time in, bytes out.

`frames` has the formats, `parser` finds them in a byte stream, `ring` knows the other masters, and `station` takes
its turn among them. Time is in microseconds here, since the standard's slot time is 200 of them.
"""
