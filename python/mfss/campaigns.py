"""Running a campaign."""

import json
import os
import pathlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mfss import _core, matrices, stores
from mfss._bridge import Bounds, Displayed, Held, Json, Path, options, plain, warn
from mfss.fits import Fit


@dataclass(frozen=True, repr=False)
class Run(Displayed):
    """What a run has done. It can stand for its store wherever one is taken."""

    store: stores.Store
    computed: int
    """Samples computed by this run."""
    stopped: bool
    """Whether the time limit ended it early; running again resumes."""
    fits: dict[str, Fit]
    """The campaign's fits, by the names of their files."""
    spent: float | None = None
    """Seconds of a budget."""

    def __fspath__(self) -> str:
        return os.fspath(self.store)

    def __repr__(self) -> str:
        lines = [f"Run: {self.computed} samples computed{', stopped early' if self.stopped else ''}", repr(self.store)]
        return "\n".join(lines + [repr(fit) for fit in self.fits.values()])


def _run(
    campaign: Path | Mapping[str, Any],
    settings: _core.Settings,
    progress: bool,
    model: matrices.Model | None,
    bar: matrices.BarModel | None,
) -> Json:
    keys = plain(campaign) if isinstance(campaign, Mapping) else campaign
    build = None if model is None else (matrices.name_of(model), matrices.sampler(model))
    build_bar = None if bar is None else (matrices.name_of(bar), matrices.sampler(bar, of_bars=True))
    result: Json = json.loads(_core.run(keys, settings, progress, build, build_bar))
    return result


def run(
    campaign: Path | Mapping[str, Any],
    out: Path,
    *,
    device: str = "auto",
    solver: str = "auto",
    threads: int | None = None,
    memory: float | None = None,
    shard: tuple[int, int] | None = None,
    time_limit: float | str | None = None,
    progress: bool = True,
    model: matrices.Model | None = None,
    budget: float | str | None = None,
    bar: matrices.BarModel | None = None,
) -> Run:
    """Compute the samples that the folder `out` lacks, and then the campaign's fits.

    `campaign` is the path of a campaign file, or a dictionary with the same keys. `memory` is in GB, `shard` is (K, N),
    and `time_limit` is in seconds or a text such as "12h". Ctrl-C saves what is finished before it is passed on.

    With a `budget`, of computing time summed over cores or GPUs, the grid names the points that may be used, and rounds
    of planning choose their samples.

    `model` is a function `build(L, W, rng)` that takes the place of the built-in models. It returns a Hermitian matrix,
    and for each row a position in units of a cell, with 0 ≤ x < L along each axis. An overlap matrix may follow. For a
    graph it returns the matrix alone. It must take all its random numbers
    from `rng`. An exception in it also saves what is finished before it is passed on. `bar` does the same for
    the campaign's bars: `build_bar(L, length, W, rng)` returns a sample as `lyapunov` takes it.
    """
    settings = options(
        out=out,
        device=device,
        solver=solver,
        threads=threads,
        memory=memory,
        shard=shard,
        time_limit=time_limit,
        budget=budget,
    )
    result = _run(campaign, settings, progress, model, bar)
    fits = {name: Fit(made) for name, made in result["fits"].items() if not isinstance(made, str)}
    warn(result["doubts"])
    warn(f"fit {name} failed: {cause}" for name, cause in result["fits"].items() if name not in fits)
    warn(f"fit {name}: {message}" for name, made in fits.items() for message in made.warnings)
    return Run(stores.open(out), result["computed"], result["stopped"], fits, result.get("spent_seconds"))


def plan(
    store: Path,
    *,
    budget: float | str | None = None,
    target: Mapping[str, float] | None = None,
    size_max: int | None = None,
    campaign: Path | None = None,
    out: Path | None = None,
    device: str = "auto",
    threads: int | None = None,
    hold: Held | None = None,
    bound: Bounds | None = None,
) -> Json:
    """Write the campaign that gives the best error bars for a `budget`, or half-widths such as {"nu": 0.01}.

    It gives the JSON of `mfss plan`, whose "file" is `out`, by default planned.toml in the store.
    """
    settings = options(
        budget=budget,
        target=target,
        size_max=size_max,
        campaign=campaign,
        device=device,
        threads=threads,
        hold=hold,
        bound=bound,
    )
    result: Json = json.loads(_core.plan(store, settings))
    file = pathlib.Path(store, "planned.toml") if out is None else pathlib.Path(out)
    file.write_text(result.pop("campaign"), "utf-8")
    warn(result["warnings"])
    return result | {"file": str(file)}


def forecast(
    campaign: Path | Mapping[str, Any],
    out: Path | None = None,
    *,
    device: str = "auto",
    solver: str = "auto",
    threads: int | None = None,
    memory: float | None = None,
    model: matrices.Model | None = None,
    bar: matrices.BarModel | None = None,
) -> Json:
    """The samples that `run` would compute, and their time, memory and disk: the JSON of `mfss run --dry-run`."""
    return _run(
        campaign,
        options(out=out, device=device, solver=solver, threads=threads, memory=memory, dry_run=True),
        False,
        model,
        bar,
    )
