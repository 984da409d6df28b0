"""How often the estimate's intervals cover: `python tests/factory/interval_coverage.py`.

Each factory is estimated from 100 seeds. At 0.1% the truth is also known from the plain shots in
data/counts/factories.csv, and at 0.001% only as the mean of all estimates.
"""

import numpy as np

import tricycle_lib as tl
from tricycle_lib.report.run import stored_path
from tricycle_lib.sampling.store import Store

SEEDS = range(100, 200)


def coverage(name, p):
    factory = tl.Factory(name, p=p)
    rates = [
        tl.estimate_infidelity(factory, seed=seed, workers=1, progress=False).infidelity
        for seed in SEEDS
    ]
    mean = np.mean([rate.value for rate in rates])
    covered = sum(rate.lower <= mean <= rate.upper for rate in rates)
    line = f"{name} at p = {p:g}: {covered} of {len(rates)} cover the mean, {mean:.3g}"
    plain = Store(stored_path("factories")).totals().get(tl.FactoryExperiment(factory).id)
    if plain:
        truth = tl.binomial_rate(plain.errors, plain.accepted)
        covered = sum(rate.lower <= truth.value <= rate.upper for rate in rates)
        line += f"; {covered} cover the rate of plain shots, {truth}"
    return line


if __name__ == "__main__":
    for name in ("54-6", "72-6"):
        for p in (1e-3, 1e-5):
            print(coverage(name, p), flush=True)
