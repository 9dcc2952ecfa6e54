"""The real daqhats wrapper, on a shared library built from libdaqhats.c."""

import ctypes
import re
import subprocess
from pathlib import Path

import daqhats
import numpy as np

ADDRESSES = {"mcc118": 0, "mcc128": 1, "mcc172": 2}
HARDWARE_OVERRUN, BUFFER_OVERRUN = 1, 2


class Hats:
    def __init__(self, folder):
        # The wrapper looks up every function at once. Those that the stand-in lacks fail with "undefined".
        wrapper = "".join(path.read_text() for path in Path(daqhats.__file__).parent.glob("mcc*.py"))
        names = sorted(set(re.findall(r"_lib\.(mcc\w+)", wrapper)))
        rest = folder / "rest.c"
        rest.write_text("".join(f"__attribute__((weak)) int {name}(void) {{ return -10; }}\n" for name in names))
        library = folder / "libdaqhats.so.1"
        sources = [Path(__file__).with_name("libdaqhats.c"), rest]
        flags = ["-shared", "-fPIC", "-pthread", "-Wall", "-Werror", f"-Wl,-soname,{library.name}"]
        subprocess.run(["cc", *flags, *sources, "-o", library], check=True)
        # Once it is loaded, the wrapper finds it by its soname.
        self.library = ctypes.CDLL(str(library))

    def __getitem__(self, name):
        return (ctypes.c_double if name == "waited_s" else ctypes.c_int).in_dll(self.library, name).value

    def __setitem__(self, name, value):
        ctypes.c_int.in_dll(self.library, name).value = value

    def feed(self, volts):
        volts = np.ascontiguousarray(volts, np.float64)
        self.library.stand_in_feed(ctypes.c_void_p(volts.ctypes.data), volts.size)
