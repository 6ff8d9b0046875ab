import subprocess
import sys

_CALLER = """
import ctypes, os
from concurrent.futures import ThreadPoolExecutor
from scipy import optimize
from spatial_ops.solving import milp

solve = optimize.milp
def noisy(*arguments, **named):
    ctypes.CDLL(None).printf(b"HighsMipSolverData::transformNewIntegerFeasibleSolution tmpSolver.run();\\n")
    os.write(1, b"meanwhile\\n")
    return solve(*arguments, **named)
optimize.milp = noisy
with ThreadPoolExecutor(4) as pool:
    print(sum(pool.map(lambda most: milp([-1], integrality=1, bounds=(0, most + 0.5)).fun, range(8))))
"""


def test_the_solvers_stray_lines_are_kept_off_a_callers_output_and_nothing_else_is():
    printed = subprocess.run([sys.executable, "-c", _CALLER], capture_output=True, text=True, check=True).stdout
    assert printed.splitlines() == [*["meanwhile"] * 8, "-28.0"]
