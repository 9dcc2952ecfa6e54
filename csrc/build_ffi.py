"""Builds the C decoder as `stm_atb.decoder._native`. setup.py runs this from the project's root."""

import os
import re
import sysconfig
import zlib
from pathlib import Path

from cffi import FFI

HERE = Path("csrc")

# Without fused multiply-adds, every processor rounds alike and so gives the same events.
FLAGS = ["-std=c11", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden", "-Wall", "-Wextra"]
if os.environ.get("STM_ATB_WERROR") == "1":
    FLAGS.append("-Werror")
# The stages call each other 100 times for each second of signal, so inlining across files pays. Other compilers than
# GCC need a linker plug-in for that, which may be missing.
if "gcc" in os.environ.get("CC", sysconfig.get_config_var("CC")):
    FLAGS.append("-flto")

PUBLIC_HEADER = HERE / "include" / "atb_decoder.h"
FOLDERS = [HERE, HERE / "dsp", HERE / "decision"]
SOURCES = [path for folder in FOLDERS for path in sorted(folder.glob("*.c"))]
HEADERS = [PUBLIC_HEADER, *(path for folder in FOLDERS for path in sorted(folder.glob("*.h")))]
BUILD = zlib.crc32(b"".join(path.read_bytes() for path in SOURCES + HEADERS))  # other builds refuse its saved state

builder = FFI()
header = re.sub(r"#ifdef __cplusplus.*?#endif", "", PUBLIC_HEADER.read_text(encoding="utf-8"), flags=re.DOTALL)
builder.cdef("\n".join(line for line in header.splitlines() if not line.startswith("#")))
builder.set_source(
    "stm_atb.decoder._native",
    '#include "atb_decoder.h"',
    sources=list(map(str, SOURCES)),
    depends=list(map(str, HEADERS)),
    define_macros=[("ATB_BUILD", f"{BUILD}u")],
    include_dirs=[str(HERE), str(PUBLIC_HEADER.parent)],
    libraries=["m"],
    extra_compile_args=FLAGS,
    extra_link_args=FLAGS,
)
