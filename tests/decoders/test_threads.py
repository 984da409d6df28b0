import subprocess
import sys

FIRST_SHOTS_IN_TWO_THREADS = """
import sys, threading, stim
from concurrent.futures import ThreadPoolExecutor
from tricycle_lib.decoders.counting import count_detected

def discards(_):
    circuit = stim.Circuit("X_ERROR(1) 0\\nM 0\\nDETECTOR rec[-1]")
    together.wait()
    return count_detected(circuit, 10, 0).discards

sys.setswitchinterval(1e-5)
together = threading.Barrier(2)
print(*ThreadPoolExecutor(2).map(discards, range(2)))
"""


def test_two_threads_may_draw_the_first_shots_of_a_process():
    command = [sys.executable, "-c", FIRST_SHOTS_IN_TWO_THREADS]
    output = subprocess.check_output(command, text=True, timeout=120)  # a deadlock never ends
    assert output.split() == ["10", "10"]
