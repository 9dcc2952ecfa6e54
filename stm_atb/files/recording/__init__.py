"""Coil recordings. `reading` is the face, `joining` makes one of several files, and `formats` picks a file's reader.

`arrays`, `source` and `writing` are not exported here, since they load NumPy and a plain file is read without.
"""

from stm_atb.files.recording.joining import MAX_CHANNELS, missing_between
from stm_atb.files.recording.reader import Stamp
from stm_atb.files.recording.reading import Paths, Recording, check_rate

__all__ = ["MAX_CHANNELS", "Paths", "Recording", "Stamp", "check_rate", "missing_between"]
