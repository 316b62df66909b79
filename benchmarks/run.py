"""Measures bayescount against its targets, each as a ratio within this run.

python benchmarks/run.py [speed] [refit] [scaling] [counts] [latent] [memory] [FAMILY ...]
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import arviz as az
import numpy as np
import nutpie
import pandas as pd
import yardsticks

import bayescount as bc
from bayescount.workflow import native
from bayescount.workflow.density import Density
from bayescount.workflow.observed import observed_in

SETTINGS = {"draws": 1000, "tune": 500, "chains": 4}
FAMILIES = {
    "inar": (yardsticks.inar_series, bc.models.inar),
    "hmm": (yardsticks.hmm_series, lambda y: bc.models.hmm(y, states=3, initial="uniform")),
    "copula": (yardsticks.copula_series, bc.models.copula),
    "ingarch": (yardsticks.ingarch_series, bc.models.ingarch),
    "markov_switching": (yardsticks.switching_series, bc.models.markov_switching),
    "arima": (yardsticks.arma_series, lambda y: bc.models.arima(y, p=2, q=1)),
    "garch": (yardsticks.garch_series, bc.models.garch),
    "mtd": (lambda n, seed=1: np.digitize(yardsticks.hmm_series(n, seed=seed), [6, 17]), bc.models.mtd),
}
RACES = [
    ("INAR(1), n = 1000", "inar", yardsticks.inar_series(1000), 20),
    ("HMM, 3 states, n = 1000", "hmm", yardsticks.hmm_series(1000), 20),
    ("copula, φ = 0.75, mean 2, n = 1000", "copula", yardsticks.copula_series(1000), 1),
    ("copula, φ = 0.95, mean 0.5, n = 500", "copula", yardsticks.copula_series(500, 0.95, 0.5), 5),
    ("INGARCH(1,1), n = 1000", "ingarch", yardsticks.ingarch_series(1000), 10),
    ("Markov-switching AR(1), n = 1000", "markov_switching", yardsticks.switching_series(1000), 10),
    ("GARCH(1,1), DEM/GBP", "garch", bc.datasets.load("dem_gbp").to_numpy(), 10),
]


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def timed(function):
    began = time.perf_counter()
    return function(), time.perf_counter() - began


def speed():
    """Smallest bulk ESS per second of sampling; compilation is left out on both sides."""
    header("model", "plain PyMC ESS/s", "bayescount ESS/s", "ratio", "target", "check + forecast", "PyMC sampling")
    for name, family, y, target in RACES:
        compiled = nutpie.compile_pymc_model(getattr(yardsticks, family)(y))
        trace, seconds = timed(lambda: nutpie.sample(compiled, seed=1, progress_bar=False, **SETTINGS))  # noqa: B023
        # The copula's uniforms are not parameters of interest, so they are not held against the yardstick.
        ess = az.ess(trace, var_names=[each for each in trace.posterior.data_vars if each != "u"])
        theirs = min(float(each.min()) for each in ess.data_vars.values()) / seconds
        model = FAMILIES[family][1](y)
        fits = [bc.fit(model, random_seed=seed, progressbar=False, **SETTINGS) for seed in (1, 2, 3)]
        ours = np.median([f.summary()["ess_bulk"].min() / f.idata.posterior.attrs["sampling_time"] for f in fits])
        fits[0].check(draws=2)  # loads the simulator
        _, after = timed(lambda: (fits[1].check(), fits[1].forecast(12)))  # noqa: B023
        row(
            name,
            f"{theirs:.0f}",
            f"{ours:.0f}",
            f"{ours / theirs:.1f}",
            f"≥ {target}",
            f"{after:.1f} s",
            f"{seconds:.1f} s",
        )


def in_new_process(task, family, **environment):
    done = subprocess.run(
        [sys.executable, __file__, "--child", task, family],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


def two_fits(family):
    series, factory = FAMILIES[family]
    fit, times = bc.fit, []
    for y in (series(1000), series(800, seed=2)):
        times.append(timed(lambda: fit(factory(y), random_seed=1, progressbar=False))[1])  # noqa: B023
    return [*times, native.compiled_count()]


def refit():
    """A first fit at n = 1000, then one of the same structure on new data at n = 800."""
    header("model", "disk cache", "first fit", "second fit", "ratio (target ≤ 0.2)", "graphs compiled or loaded")
    for family in FAMILIES:
        with tempfile.TemporaryDirectory() as folder:
            for cache in ("empty", "warm"):
                first, second, count = in_new_process("two_fits", family, PYTENSOR_FLAGS=f"base_compiledir={folder}")
                row(family, cache, f"{first:.1f} s", f"{second:.2f} s", f"{second / first:.2f}", count)


def gradient_seconds(model, params):
    density = Density(model, observed_in(model))
    x = density.starts([params])[-1]
    return min(timed(lambda: [density.native(x) for _ in range(10)])[1] for _ in range(30)) / 10


def counts():
    """An INAR(1) gradient at the true alpha, at n = 1000, as the counts grow."""
    header("innovations", "counts near 10", "near 1,000", "ratio", "target")
    for dist, target in [("poisson", "≤ 30"), ("negbin", "≤ 30"), ("genpoisson", "")]:
        models = [bc.models.inar(yardsticks.inar_series(1000, mean=mean), dist=dist) for mean in (10.0, 1000.0)]
        small, large = (gradient_seconds(model, {"alpha": np.array([0.5])}) for model in models)
        row(dist, f"{small * 1e6:,.0f} µs", f"{large * 1e6:,.0f} µs", f"{large / small:.1f}", target)


def latent():
    """The copula with a latent ARMA(2,1): its gradient as the series grows, and the polio regression's posterior."""
    header("gradient, n = 200", "n = 2,000", "n = 20,000", "ratio of the last two (target about 10)")
    params = {"ar": np.array([-0.53, 0.31]), "ma": np.array([0.71])}
    models = [bc.models.copula(yardsticks.copula_series(n), p=2, q=1) for n in (200, 2000, 20_000)]
    seconds = [gradient_seconds(model, params) for model in models]
    row(*(f"{each * 1e6:,.0f} µs" for each in seconds), f"{seconds[2] / seconds[1]:.1f}")

    header("bc.fit", "smallest ESS (target 400)", "its terms", "particle maximum likelihood", "ratio (target ≤ 1)")
    y, t = bc.datasets.load("polio"), np.arange(1, 169) - 73
    waves = {f"{f.__name__}{period}": f(2 * np.pi * t / period) for period in (12, 6) for f in (np.cos, np.sin)}
    options = {"p": 2, "q": 1, "dist": "negbin", "X": pd.DataFrame({"trend": t / 1000, **waves}, y.index)}
    bc.fit(bc.models.copula(y, **options), random_seed=0, progressbar=False)  # compiles
    fit, ours = timed(lambda: bc.fit(bc.models.copula(y, **options), random_seed=1, progressbar=False))
    _, terms = timed(fit.idata["log_likelihood"]["y"].to_numpy)
    _, theirs = timed(lambda: bc.reference.copula(y, **options, particles=1000))
    ess = fit.summary()[["ess_bulk", "ess_tail"]].min(axis=None)
    row(f"{ours:.1f} s", f"{ess:.0f}", f"{terms:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.2f}")


def gradient_cost(family, n):
    series, factory = FAMILIES[family]
    model = factory(series(n))
    density = Density(model, observed_in(model))
    (x,) = density.starts(())
    seconds = min(timed(lambda: [density.native(x + 0.5) for _ in range(10)])[1] for _ in range(20)) / 10
    tracemalloc.start()  # Numba allocates through Python, so its arrays are seen
    density.native(x + 0.5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak + sum(each.nbytes for each in density.native.data)


def scaling():
    """One gradient's time and memory; ten times the length should cost about ten times as much."""
    header(
        "model", "gradient, n = 1000", "n = 10,000", "n = 100,000", "time ratio", "memory, n = 100,000", "memory ratio"
    )
    for family in FAMILIES:
        costs = [gradient_cost(family, n) for n in (1000, 10_000, 100_000)]
        (time_small, memory_small), (time_large, memory_large) = costs[1:]
        times = [f"{seconds * 1e6:,.0f} µs" for seconds, _ in costs]
        row(
            family,
            *times,
            f"{time_large / time_small:.1f}",
            f"{memory_large / 1e6:.1f} MB",
            f"{memory_large / memory_small:.1f}",
        )


def long_fit(family):
    series, factory = FAMILIES[family]
    fit, seconds = timed(lambda: bc.fit(factory(series(100_000)), random_seed=1, progressbar=False))
    fit.summary(), fit.check()
    # getrusage would report the parent's peak, which a child inherits.
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return [seconds, int(peak[1]) * 1024 / 1e9]


def memory():
    """A default fit, summary and check at n = 100,000, in a process of their own (Linux only)."""
    header("model", "fit", "peak memory (target < 2 GB)")
    for family in FAMILIES:
        seconds, peak = in_new_process("long_fit", family)
        row(family, f"{seconds:.0f} s", f"{peak:.2f} GB")


if __name__ == "__main__":
    warnings.filterwarnings("error", ".*object mode")
    if sys.argv[1:2] == ["--child"]:
        print(json.dumps({"two_fits": two_fits, "long_fit": long_fit}[sys.argv[2]](sys.argv[3])))
    else:
        sections = {each.__name__: each for each in (speed, refit, scaling, counts, latent, memory)}
        if named := [each for each in sys.argv[1:] if each in FAMILIES]:
            FAMILIES, RACES = {each: FAMILIES[each] for each in named}, [each for each in RACES if each[1] in named]
        for chosen in [each for each in sys.argv[1:] if each not in named] or sections:
            print(f"\n## {chosen}\n\n{sections[chosen].__doc__}")
            sections[chosen]()
