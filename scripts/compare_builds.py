"""Compare what `record_outputs.py` wrote on the default build and on the portable one.

Only the default may hold wide vector code, and every number must have the same bits.
"""

import json
import platform
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

# Where lanes.h can dispatch, and where binutils come with the compiler.
X86_GLIBC = platform.machine() == "x86_64" and platform.libc_ver()[0] == "glibc"
Outputs = Mapping[str, Sequence[float]]


def vector_code(libraries: Sequence[str]) -> Counter[str]:
    """Count the AVX instructions, and the functions that are chosen at load time."""
    code = _read("objdump", "--disassemble", "--no-show-raw-insn", *libraries)
    relocations = _read("readelf", "--relocs", "--wide", *libraries)
    return Counter(
        {
            "AVX instructions": len(re.findall(r"\tv\w+ .*%[xyz]mm", code)),
            "256-bit operands": code.count("%ymm"),
            "512-bit operands": code.count("%zmm"),
            "dispatched functions": relocations.count("R_X86_64_IRELATIV"),
        }
    )


def built_by_clang(libraries: Sequence[str]) -> bool:
    """lanes.h dispatches only under GCC."""
    return "clang" in _read("readelf", "--string-dump=.comment", *libraries)


def _read(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def code_problems(default: Sequence[str], portable: Sequence[str]) -> Iterator[str]:
    """What is amiss with the machine code of the two builds."""
    if set(default) & set(portable):
        yield "both runs loaded the same kernels"
    if not X86_GLIBC:
        print("This platform has no dispatch, so the machine code was not inspected.")
        return
    wide, plain = vector_code(default), vector_code(portable)
    dispatches = not built_by_clang(default)
    for kind in wide:
        print(f"{kind}: {wide[kind]:,} by default, {plain[kind]:,} portable")
        if plain[kind]:
            yield f"the portable build holds {kind}"
        if dispatches and not wide[kind]:
            yield f"the default build holds no {kind}"


def differences(default: Outputs, portable: Outputs) -> Iterator[str]:
    """The cases whose numbers are not the same bit for bit."""
    for case in sorted({*default, *portable}):
        first, second = (np.array(o.get(case, []), float) for o in (default, portable))
        if first.size != second.size:
            yield f"{case}: {first.size} numbers by default, {second.size} portable"
        elif not np.isfinite(first).any():
            yield f"{case}: no finite number to compare"
        elif (unequal := first.view(np.uint64) != second.view(np.uint64)).any():
            gap = np.abs(first[unequal] - second[unequal]).max()
            yield f"{case}: {unequal.sum()} of {first.size} differ, by up to {gap:.3g}"


def main(paths: Sequence[str]) -> None:
    """Fail with every difference."""
    default, portable = (json.loads(Path(path).read_text()) for path in paths)
    problems = [
        *code_problems(default["kernels"], portable["kernels"]),
        *differences(default["outputs"], portable["outputs"]),
    ]
    if problems:
        sys.exit("\n".join(problems))
    sizes = [len(numbers) for numbers in default["outputs"].values()]
    print(f"All {sum(sizes):,} numbers of {len(sizes)} cases agree bit for bit.")


if __name__ == "__main__":
    main(sys.argv[1:])
