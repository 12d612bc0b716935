"""Multifractal finite-size scaling: locate a localisation transition and measure its exponents.

The functions are those of the `mfss` command, and take its options as keywords. Bad input raises ValueError and any
other failure RuntimeError, both with the command's message. If a keyword is at fault they are `BadInput` and
`Failure`, which name it. Doubts about a result are issued as `MfssWarning`, and kept in its `warnings`.
Figures are in `mfss.figures`.
"""

from mfss import _core, _display  # noqa: F401 (importing _display lets notebooks show the results)
from mfss._bridge import MfssWarning
from mfss.campaigns import Run, forecast, plan, run
from mfss.correlations import Correlation, correlate
from mfss.densities import Density, Pdf, pdf
from mfss.errors import BadInput, Failure
from mfss.fits import Estimate, Fit, fit, fit_each
from mfss.matrices import eigenstates, hamiltonian, lyapunov
from mfss.spectra import Series, Spectrum, spectrum
from mfss.states import Moments, State, moments, read_intensities, state
from mfss.stores import Samples, Store, import_files, merge, open
from mfss.tables import Table, table

__version__ = _core.version

__all__ = [
    "BadInput",
    "Correlation",
    "Density",
    "Estimate",
    "Failure",
    "Fit",
    "MfssWarning",
    "Moments",
    "Pdf",
    "Run",
    "Samples",
    "Series",
    "Spectrum",
    "State",
    "Store",
    "Table",
    "correlate",
    "eigenstates",
    "fit",
    "fit_each",
    "forecast",
    "hamiltonian",
    "import_files",
    "lyapunov",
    "merge",
    "moments",
    "open",
    "pdf",
    "plan",
    "read_intensities",
    "run",
    "spectrum",
    "state",
    "table",
]
