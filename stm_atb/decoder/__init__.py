"""The Python face of the C decoder."""

from stm_atb.decoder.coils import Coils
from stm_atb.decoder.decoder import Decoder
from stm_atb.decoder.reports import CodeReport, IrregularityReport, Measurement, Report, ToneReport

__all__ = ["CodeReport", "Coils", "Decoder", "IrregularityReport", "Measurement", "Report", "ToneReport"]
