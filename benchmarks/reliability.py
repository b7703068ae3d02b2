"""How often the default fit reaches the best known maximum.

Usage: reliability.py [seeds] [case ...]
"""

import sys

import numpy as np
from common import HEADLINE, load_case

if __name__ == "__main__":
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    for name in sys.argv[2:] or HEADLINE:
        case, model = load_case(name)
        fits = [model.fit(seed=seed, progress=False) for seed in range(seeds)]
        gaps = np.array([fit.loglik - case["loglik"] if fit.sound else -np.inf for fit in fits])
        print(
            f"{name:24} reached {(gaps > -1e-4).sum()} of {seeds} ({(gaps > 1e-4).sum()} higher), "
            f"median {np.median([fit.rounds for fit in fits]):.0f} rounds "
            f"and {np.median([fit.hits for fit in fits]):.0f} hits",
            flush=True,
        )
