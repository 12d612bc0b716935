"""What a folder has to show."""

import contextlib
import pathlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

import mfss
from mfss._bridge import Array

T = TypeVar("T")
_LARGEST_STATE = {2: 128, 3: 30, 4: 8}  # that is computed just to be looked at: under a second


@dataclass
class Contents:
    folder: pathlib.Path
    store: mfss.Store | None = None
    campaign: str = ""
    fits: dict[str, mfss.Fit] = field(default_factory=dict)
    """By the path of their file within the folder."""
    table: mfss.Table | None = None
    """Only if there is no fit to show the data."""
    spectrum: mfss.Spectrum | None = None
    pdf: mfss.Pdf | None = None
    correlation: mfss.Correlation | None = None
    wavefunctions: dict[str, Array] = field(default_factory=dict)
    """Intensities, by what they are."""
    notes: list[str] = field(default_factory=list)
    """What is there but cannot be shown."""
    spacings: mfss.Table | None = None

    @property
    def computed(self) -> bool:
        """Whether the samples are mfss's own, so that any of their states can be made again."""
        return self.store is not None and self.store.model["name"] in ("anderson", "declared") and len(self.store.L) > 0

    @property
    def control(self) -> str:
        """The name of the control parameter."""
        sources = [self.store, *self.fits.values(), self.spectrum]
        return next((each.control for each in sources if each is not None), "W")

    def critical_sample(self) -> dict[str, Any]:
        """The keywords of `state` and `correlate` at the point of the grid nearest the transition."""
        assert self.store is not None
        key = {
            name: self.store.model[name]
            for name in ("seed", "distribution", "symmetry", "dimension", "energy", "disorder")
        }
        if self.store.model["name"] == "declared":
            key = {"model": self.store, "disorder": key["disorder"]}
        return key | {"energy" if self.store.scans_energy else "disorder": self.critical_disorder}

    def size_within(self, largest: dict[int, int]) -> int | None:
        """The size to draw again, given the largest for each dimension. A declared model may take only its own."""
        assert self.store is not None
        dimension, declaration = self.store.model["dimension"], self.store.model.get("declaration")
        if declaration is None:
            return min(int(self.store.L.max()), largest[dimension])
        rows = self.store.L.astype(float) ** dimension * len(declaration["sites"]) * declaration["orbitals"]
        fitting = self.store.L[rows <= largest[3] ** 3]
        return int(fitting.max()) if len(fitting) else None

    @property
    def critical_disorder(self) -> float:
        """The disorder of the grid nearest the best W_c, or its middle."""
        assert self.store is not None
        ranked = sorted(self.fits.values(), key=lambda fit: (fit.acceptable, fit.multifractal))
        wanted = ranked[-1].Wc.value if ranked else np.median(self.store.W)
        return float(self.store.W[np.argmin(np.abs(self.store.W - wanted))])


def _load(found: Contents, path: pathlib.Path, load: Callable[[pathlib.Path], T]) -> T | None:
    if not path.is_file():
        return None
    try:
        return load(path)
    except (ValueError, KeyError, TypeError, AttributeError, OSError) as error:
        found.notes.append(f"{path.relative_to(found.folder)} is left out, since it cannot be read: {error}")
        return None


def _add_samples(found: Contents, store: mfss.Store) -> None:
    found.notes += store.damaged
    if not (store.damaged or found.fits) and len(store.L) == 0:
        with contextlib.suppress(ValueError):  # too few bars so far
            found.table = mfss.table(store)
    if store.damaged or store.done.max(initial=0) < 2:
        return
    try:
        if not found.fits:
            found.table = mfss.table(store, "alpha", min(store.model["q"], key=abs), lambda_max="1/2", box_min=1)
    except (ValueError, RuntimeError) as error:
        found.notes.append(str(error))
    if not any(fit.data.of_spacings for fit in found.fits.values()):
        with contextlib.suppress(ValueError):  # too few levels
            found.spacings = mfss.table(store, quantity="spacing-ratio")
    try:
        found.pdf = mfss.pdf(store)
    except RuntimeError as error:
        found.notes.append(str(error))
    except ValueError:
        pass  # it has no histograms


def _add_wavefunctions(found: Contents) -> None:
    files = [path for path in sorted(found.folder.glob("*.h5")) if not path.name.startswith(("samples-L", "bars-L"))]
    for path in files[:3]:
        intensities = _load(found, path, mfss.read_intensities)
        if intensities is not None and intensities.ndim > 1:
            found.wavefunctions[path.name] = intensities
    if found.wavefunctions or found.store is None or not found.computed:
        return
    control = found.store.control
    size = found.size_within(_LARGEST_STATE)
    if size is None or found.store.model["dimension"] < 2:
        return
    sample = mfss.state(size, device="cpu", energy_scan=found.store.scans_energy, **found.critical_sample())
    found.wavefunctions[f"Sample 0 at L = {size}, {control} = {found.critical_disorder:g}"] = sample.intensity


def gather(folder: pathlib.Path) -> Contents:
    """Raises ValueError if there is nothing to show."""
    if not folder.is_dir():
        raise ValueError(
            f"{folder} is not a folder; to report on a table, save its fit with `mfss fit TABLE --out DIR`"
        )
    found = Contents(folder)
    for path in sorted([*folder.glob("fits/*.json"), *folder.glob("fit.json")]):
        if fit := _load(found, path, mfss.Fit.load):
            found.fits[path.relative_to(folder).as_posix()] = fit
    found.spectrum = _load(found, folder / "spectrum.json", mfss.Spectrum.load)
    found.correlation = _load(found, folder / "correlation.json", mfss.Correlation.load)
    found.campaign = _load(found, folder / "last-campaign.toml", lambda path: path.read_text("utf-8", "replace")) or ""
    if found.campaign or any(folder.glob("samples-L*.h5")) or any(folder.glob("bars-L*.h5")):
        found.store = mfss.open(folder)
        if len(found.store.L) > 0 or found.store.bar_points:
            _add_samples(found, found.store)
    _add_wavefunctions(found)
    if not (found.store or found.fits or found.spectrum or found.correlation or found.wavefunctions):
        raise ValueError("; ".join([f"{folder} holds no samples and no saved results", *found.notes]))
    return found
