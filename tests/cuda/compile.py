"""Compiles the kernels with NVIDIA's own compiler, which needs no GPU.

`ptx LIBRARY` holds cuda/kernels.ptx to the sources, or with OUTPOUR_WRITE_DOCS=1 writes it.
`all LIBRARY` compiles to machine code for every architecture from sm_60 on, and `ends LIBRARY` for the first and last.
"""

import ctypes
import os
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

SOURCES = Path(__file__).parents[2] / "cuda"
OLDEST = 60


def nvrtc():
    folder = Path(sys.argv[2]) / "nvidia/cuda_nvrtc/lib"
    ctypes.CDLL(str(min(folder.glob("libnvrtc-builtins.so*"))), ctypes.RTLD_GLOBAL)
    return ctypes.CDLL(str(folder / "libnvrtc.so.12"))


def compiled(*options):
    """The PTX, and the log."""
    library, program = nvrtc(), ctypes.c_void_p()
    source = (SOURCES / "kernels.cu").read_bytes()
    assert library.nvrtcCreateProgram(ctypes.byref(program), source, b"kernels.cu", 0, None, None) == 0
    options = [option.encode() for option in ("--std=c++17", "-default-device", f"-I{SOURCES}", *options)]
    status = library.nvrtcCompileProgram(program, len(options), (ctypes.c_char_p * len(options))(*options))

    def text(what):
        size = ctypes.c_size_t()
        getattr(library, f"nvrtcGet{what}Size")(program, ctypes.byref(size))
        buffer = ctypes.create_string_buffer(size.value)
        getattr(library, f"nvrtcGet{what}")(program, buffer)
        return buffer.value.decode()

    log = text("ProgramLog")
    # That the oldest architectures will be dropped one day says nothing about the code.
    warnings = [line for line in log.splitlines() if "warning" in line.lower() and "are deprecated" not in line]
    if status != 0 or warnings:
        sys.exit("\n".join(warnings) if status == 0 else log)
    return text("PTX"), log


def report(architecture):
    options = (f"-arch=sm_{architecture}", "--ptxas-options=-v", "--no-cache")
    entries = compiled(*options)[1].split("Compiling entry function 'kernel_")[1:]
    registers = {entry.split("'")[0]: int(re.search(r"Used (\d+) registers", entry)[1]) for entry in entries}
    spills = {entry.split("'")[0]: sum(map(int, re.findall(r"(\d+) bytes spill stores", entry))) for entry in entries}
    assert len(registers) == sum(path.read_text().count("\nKERNEL(") for path in SOURCES.glob("*.cu"))
    sweeps = ", ".join(f"{name} {registers[name]}" for name in ("Search", "Sums", "ApplyPressure", "RelaxPressure"))
    most = max(registers, key=registers.get)
    spilt = ", ".join(f"{name} {size}" for name, size in spills.items() if size) or "none"
    used = f"registers: {sweeps}, most {most} {registers[most]}"
    return f"sm_{architecture}: {len(registers)} kernels; {used}; bytes spilt: {spilt}"


def architectures():
    library, count = nvrtc(), ctypes.c_int()
    library.nvrtcGetNumSupportedArchs(ctypes.byref(count))
    known = (ctypes.c_int * count.value)()
    library.nvrtcGetSupportedArchs(known)
    return [number for number in known if number >= OLDEST]


if __name__ == "__main__" and sys.argv[1] == "ptx":
    ptx, path = compiled(f"-arch=compute_{OLDEST}")[0], SOURCES / "kernels.ptx"
    if "OUTPOUR_WRITE_DOCS" in os.environ:
        path.write_text(ptx)
    if path.read_text() != ptx:
        sys.exit("cuda/kernels.ptx is out of date; run `OUTPOUR_WRITE_DOCS=1 tests/run cuda`")
elif __name__ == "__main__":
    chosen = architectures()
    if sys.argv[1] == "ends":
        print(f"SKIPPED {len(chosen) - 2} architectures between the oldest and the newest: `tests/run cuda` has them")
        chosen = [chosen[0], chosen[-1]]
    with ProcessPoolExecutor() as pool:
        print(*pool.map(report, chosen), sep="\n")
