"""The comparison of two builds can fail. `make check-portable` runs it on real ones."""

import math
import shutil
import subprocess
from types import ModuleType

import pytest

from scripts import compare_builds, record_outputs

LOOP = """
static {} void twice(double *x) {{ for (int i = 0; i < 64; i++) x[i] *= 2; }}
void run(double *x) {{ twice(x); }}
"""
CLONES = '__attribute__((target_clones("avx512f", "avx2", "default")))'


@pytest.mark.parametrize(
    ("portable", "problems"),
    [
        ({"a": [1.0, 0.0, math.nan]}, []),
        ({"a": [1 + 2**-52, 0.0, math.nan]}, ["a: 1 of 3 differ, by up to 2.22e-16"]),
        ({"a": [1.0, -0.0, math.nan]}, ["a: 1 of 3 differ, by up to 0"]),
        ({}, ["a: 3 numbers by default, 0 portable"]),
    ],
)
def test_numbers_are_compared_bit_for_bit(portable, problems):
    default = {"a": [1.0, 0.0, math.nan]}
    assert list(compare_builds.differences(default, portable)) == problems


def test_a_case_of_nothing_but_nan_does_not_count_as_agreement():
    outputs = {"a": [math.nan]}
    found = compare_builds.differences(outputs, outputs)
    assert list(found) == ["a: no finite number to compare"]


def test_a_function_stays_listed_until_it_is_called():
    module, unreached = ModuleType("kernel"), set()
    module.used, module.unused, module._private = abs, min, max
    record_outputs.watch(module, unreached)
    assert module.used(-2) == 2
    assert unreached == {"kernel.unused"}


@pytest.mark.compiles
@pytest.mark.skipif(
    not (compare_builds.X86_GLIBC and shutil.which("gcc")),
    reason="dispatch needs GCC on x86-64 Linux",
)
def test_the_machine_code_tells_the_builds_apart(tmp_path):
    def build(name, attribute, target="x86-64"):
        path = str(tmp_path / name)
        options = ["-O3", f"-march={target}", "-shared", "-fPIC", "-o", path]
        source = LOOP.format(attribute).encode()
        subprocess.run(["gcc", *options, "-xc", "-"], input=source, check=True)
        return [path]

    def problems(default, portable):
        return list(compare_builds.code_problems(default, portable))

    cloned, plain = build("cloned", CLONES), build("plain", "")
    assert problems(cloned, plain) == []
    assert "both runs loaded the same kernels" in problems(plain, plain)
    swapped = problems(plain, cloned)
    assert "the default build holds no dispatched functions" in swapped
    assert "the portable build holds dispatched functions" in swapped
    tuned = build("tuned", "", target="haswell")
    assert "the portable build holds AVX instructions" in problems(cloned, tuned)
