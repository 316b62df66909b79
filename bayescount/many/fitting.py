"""From many series to their tables."""

from contextlib import closing
from copy import deepcopy
from dataclasses import replace
from numbers import Integral
from os import PathLike
from typing import Any

import cloudpickle
import numpy as np

from bayescount import limits
from bayescount.exceptions import BayescountWarning, SamplingWarning, warn
from bayescount.many import executors, planning
from bayescount.many.job import Job, run, seed_of
from bayescount.many.keys import key_of
from bayescount.many.progress import Progress
from bayescount.many.records import Record, failure
from bayescount.many.result import ManyFits
from bayescount.many.store import Store


def fit_many(
    y: Any,
    model: Any,
    *,
    horizon: int | None = None,
    executor: Any = None,
    cores: int | None = None,
    out: str | PathLike[str] | None = None,
    draws: int = 1000,
    tune: int = 500,
    chains: int = 4,
    target_accept: float | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
    prob: float = 0.9,
    elpd: str | None = None,
    future_X: Any = None,
    future_Z: Any = None,
    future_exposure: Any = None,
    **options: Any,
) -> ManyFits:
    """Fit one model to each of many series separately, in parallel, and keep tables in place of draws.

    A series that fails does not stop the others. At the end, one warning counts the series that need a look.

    Parameters
    ----------
    y : DataFrame, dict, list or Series
        A column or an entry for each series, or a column of what `from_long` returns. Names are taken as text.
    model : str
        The name of a factory in `bayescount.models`, or the factory itself.
    horizon : int, optional
        The steps to forecast; by default none.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        It is left open. By default a pool of processes is started for this call.
    cores : int, optional
        The size of that pool; by default the number of cores. With 1 the series are fitted in this process.
    out : str or path, optional
        A folder in which each result is saved as it ends. A rerun fits only the series that have no result
        there for the same data and arguments.
    draws, tune, chains, target_accept, progressbar
        As in `fit`; the bar counts series.
    random_seed : int, optional
        With its name, it sets each series' seed. By default that of the last run in `out`, or else a new one.
    prob : float
        The probability of the intervals.
    elpd : {"loo", "waic", "lfo"}, optional
        Adds that estimate, as in `compare`, to the scores.
    future_X, future_Z, future_exposure : optional
        The next `horizon` values of your own covariates and exposure, in the same forms as those.
    **options
        For the factory. `X`, `Z` and `exposure` are shared, or else a dict by name or a long table.

    Returns
    -------
    ManyFits
        With `summary`, `diagnostics`, `scores`, `forecasts` and `failures`; ``.fit(name)`` gives a whole `Fit`.

    Examples
    --------
    >>> import bayescount as bc
    >>> y = bc.datasets.load("polio")
    >>> many = bc.fit_many({"early": y[:84], "late": y[84:]}, "inar", p=1, horizon=4, random_seed=1, progressbar=False)
    >>> many.forecasts.shape, list(many.summary.loc["late"].index), many.failures.empty
    ((8, 4), ['alpha[1]', 'mu', 'marginal_mean'], True)
    """
    jobs = planning.jobs_for(
        y,
        options,
        {"X": future_X, "Z": future_Z, "exposure": future_exposure},
        factory=planning.factory_name(model, options),
        sampling=planning.sampling(draws, tune, chains, target_accept),
        horizon=None if horizon is None else limits.check_horizon(horizon),
        prob=prob,
        elpd=elpd,
    )
    cores = None if cores is None else limits.whole_number("cores", cores, 1)
    workers, seed = executors.workers_for(executor, cores, len(jobs)), _as_number(random_seed)
    planning.try_out(jobs)

    store = None if out is None else Store(out)
    if store:
        if random_seed is None and isinstance(earlier := store.read("seed"), int):
            seed = earlier
        store.write("seed", seed)
    # Copied, so that `ManyFits.fit` is not misled by later changes to the user's data.
    jobs = deepcopy({name: replace(job, seed=seed_of(name, seed)) for name, job in jobs.items()}, _priors_of(options))
    keys = {name: key_of(name, job) for name, job in jobs.items()} if store else {}
    records = {name: found for name, key in keys.items() if store and key and (found := store.read(key))}
    resumed, unsaved = list(records), dict[str, str]()

    waiting = [name for name in jobs if name not in records]
    ending = executors.outcomes(workers, run, waiting, lambda name: cloudpickle.dumps(jobs[name]))
    with closing(Progress(len(jobs), len(records), progressbar)) as progress, closing(ending):
        for name, found in ending:
            records[name] = record = failure("worker", found) if isinstance(found, BaseException) else found
            if store and "failure" not in record and (cause := _save(store, keys[name], name, record)):
                unsaved[name] = cause
            progress.advance("failure" in record)
    result = ManyFits(jobs, records, resumed, seed)
    _warn_of(result, jobs, unsaved)
    return result


def _as_number(random_seed: Any) -> int:
    if isinstance(random_seed, Integral):
        return limits.whole_number("random_seed", random_seed, 0)
    return int(np.random.default_rng(random_seed).integers(2**48))


def _priors_of(options: dict[str, Any]) -> dict[int, Any]:
    """What `deepcopy` is to share: a graph is not data, and need not copy well."""
    return {id(options.get("priors")): options.get("priors")}


def _save(store: Store, key: str | None, name: str, record: Record) -> str | None:
    """Return why a result could not be saved, which is no reason to lose it."""
    if key is None:
        return "the arguments hold code or objects of your own, in which a change could not be seen"
    try:
        store.write(key, {"series": name} | record)
    except OSError as error:
        return str(error)
    return None


def _warn_of(result: ManyFits, jobs: dict[str, Job], unsaved: dict[str, str]) -> None:
    ok, notes = result.diagnostics["ok"], []
    for names, what in [
        (result.failures.index, "failed (see .failures)"),
        (ok.index[~ok], "sampled poorly (see .diagnostics)"),
        (ok.index[ok & (result.diagnostics["warnings"] != "")], "gave other warnings (see .diagnostics)"),
        (list(unsaved), f"could not be saved ({next(iter(unsaved.values()), '')})"),
    ]:
        if len(names):
            shown = ", ".join(repr(name[:40]) for name in names[:3]) + ", ..." * (len(names) > 3)
            notes.append(f"{len(names)} of {len(jobs)} series {what}: {shown}.")
    if notes:
        warn(" ".join(notes), BayescountWarning if ok.all() else SamplingWarning)
