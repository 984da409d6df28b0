import os
import subprocess
import sys

import pytest

KERNEL = """
from tricycle_lib.algebra.compiling import kernel
from toy.helper import scaled
from toy.notes import describe

@kernel
def answer():
    return scaled(1)

print(answer(), sum(answer.stats.cache_hits.values()))
"""
HELPER = """
from tricycle_lib.algebra.compiling import inlined
from toy import constants

@inlined
def scaled(x):
    return x * constants.SCALE
"""


def run_toy(folder, **environment):
    command = [sys.executable, "-B", "-c", "import toy.top"]
    environment = os.environ | environment
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def write_toy(folder, helper=HELPER):
    package = folder / "toy"
    package.mkdir()
    (package / "top.py").write_text(KERNEL)
    (package / "helper.py").write_text(helper)
    (package / "constants.py").write_text("SCALE = 2")
    (package / "notes.py").write_text("def describe(): pass")
    return package


@pytest.mark.parametrize("mark", ["inlined", "helper"])
def test_the_cache_follows_the_helpers_and_constants_of_a_kernel(tmp_path, mark):
    helper = HELPER.replace("inlined", mark)
    package = write_toy(tmp_path, helper)
    assert run_toy(tmp_path).stdout == "2 0\n"
    (package / "notes.py").write_text("def describe(): return 1")
    assert run_toy(tmp_path).stdout == "2 1\n"  # from the cache
    (package / "constants.py").write_text("SCALE = 3")
    assert run_toy(tmp_path).stdout == "3 0\n"
    (package / "helper.py").write_text(helper.replace("x *", "x +"))
    assert run_toy(tmp_path).stdout == "4 0\n"


def test_a_kernel_awaits_caching_until_its_first_call(tmp_path):
    ask = (
        "from tricycle_lib.algebra.compiling import awaits_caching\nprint(awaits_caching(answer))\n"
    )
    (write_toy(tmp_path) / "top.py").write_text(KERNEL.replace("print(", ask + "print(") + ask)
    assert run_toy(tmp_path).stdout == "True\n2 0\nFalse\n"
    assert run_toy(tmp_path).stdout == "False\n2 1\nFalse\n"


def test_kernels_run_where_no_folder_is_writable(tmp_path):
    blocked = write_toy(tmp_path) / "__pycache__"
    blocked.write_text("a file, where the folder would be")
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    done = run_toy(tmp_path, **places)
    assert done.stdout == "2 0\n"
    assert "NUMBA_CACHE_DIR" in done.stderr


def test_compiling_does_not_count_against_a_time_limit(tmp_path):
    script = """
from numba.core import event
import tricycle_lib as tl
from tricycle_lib.runtime.clock import clock

class Check(event.Listener):
    def on_start(self, _):
        print(clock() == clock())

    def on_end(self, _):
        pass

event.register("numba:compile", Check())
tl.published_codes["27-3"].k
"""
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert set(subprocess.check_output([sys.executable, "-c", script], env=cold).split()) == {
        b"True"
    }
