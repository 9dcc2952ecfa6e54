"""Coil recordings. `writing` is not exported here, since it loads libsndfile and a plain file is read without."""

from stm_atb.files.recording.reading import MAX_CHANNELS, Recording, check_rate
from stm_atb.files.recording.sample_readers import Frames

__all__ = ["MAX_CHANNELS", "Frames", "Recording", "check_rate"]
