"""Time the exact (s, S) of Zheng and Federgruen's 24 cases: `python -m ... twinstock|stockpyl`.

Prints the seconds for all of them, imports aside, and their costs. Each solver runs in its own
environment.
"""

import json
import sys
import time

import numpy as np

MEANS = [*range(10, 80, 5), 21, 22, 23, 24, 51, 52, 59, 61, 63, 64]
HOLDING, SHORTAGE, ORDER = 1, 9, 64

if __name__ == "__main__":
    if sys.argv[1] == "stockpyl":
        from stockpyl.ss import s_s_discrete_exact

        start = time.perf_counter()
        costs = [s_s_discrete_exact(HOLDING, SHORTAGE, ORDER, True, mean)[2] for mean in MEANS]
    else:
        from benchmarks.zheng_federgruen import solve

        start = time.perf_counter()
        costs = solve(np.array(MEANS, float), HOLDING, SHORTAGE, ORDER)[2]
    print(json.dumps({"seconds": time.perf_counter() - start, "costs": list(map(float, costs))}))
