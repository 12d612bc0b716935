"""`--complete`: computes and saves the results that a store lacks."""

import json
from typing import Any

import numpy as np

import mfss
from mfss.report.contents import Contents

_LARGEST_CORRELATED = {2: 64, 3: 20, 4: 8}  # by dimension: some seconds for all samples


def _spectrum(store: mfss.Store, fits: list[mfss.Fit]) -> mfss.Spectrum:
    """On the data of the best fit at hand, and with its orders if they were given."""
    fits = [fit for fit in fits if not fit.data.of_spacings]
    if all(fit.data.of_bars or "bars" in fit.json for fit in fits):
        return mfss.spectrum(store)
    model = max((fit for fit in fits if not fit.data.of_bars), key=lambda fit: (fit.multifractal, fit.acceptable))
    rows = model.data
    ratio = float(np.max(rows.l / rows.L))
    boxes: dict[str, Any] = (
        {"lambda_max": ratio, "box_min": max(2, int(rows.l.min()))} if model.multifractal else {"lambda_": ratio}
    )
    if model.held:
        boxes["hold"] = {name: (each["value"], each["error"]) for name, each in model.held.items()}
    if not model.pool:
        boxes |= {
            "orders": model.orders,
            "no_irrelevant": model.y is None,
            "corrections": model.json.get("corrections"),
        }
    return mfss.spectrum(
        store,
        size_min=rows.L.min(),
        sizes=np.unique(rows.L).tolist(),
        range=(rows.W.min(), rows.W.max()) if np.ptp(rows.W) else None,
        **boxes,
    )


def complete(found: Contents) -> list[str]:
    """Returns why any of them could not be made."""
    store, notes = found.store, []
    if store is None or not (len(store.L) > 0 or store.bar_points):
        return []
    try:
        if not found.fits:
            has_boxes = len(store.L) > 0 and store.model["dimension"] > 0
            has_vacancies = "vacancy" in store.model.get("declaration", {})
            q = min(store.model["q"], key=abs) if has_boxes and not has_vacancies else None
            found.fits["fit.json"] = mfss.fit(store, q=q, out=store)
        if found.spectrum is None and len(store.L) > 0:
            (found.folder / "spectrum.json").write_text(json.dumps(_spectrum(store, list(found.fits.values())).json))
    except ValueError as error:
        notes.append(f"The {'spectrum' if found.fits else 'fit'} could not be made: {error}")
    if found.correlation is None and found.computed and (size := found.size_within(_LARGEST_CORRELATED)):
        made = mfss.correlate(size, **found.critical_sample())
        (found.folder / "correlation.json").write_text(json.dumps(made.json))
    return notes
