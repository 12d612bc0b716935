"""The figures of Phys. Rev. B 84, 134209 (2011), for your own results.

Each function draws into `ax`, or into a new figure if there is none, and returns the axes. `surface` and `wavefunction`
need axes with projection="3d".
"""

from mfss.figures.parameters import against_q, pairs, refits
from mfss.figures.scaling import against_disorder, against_lambda, collapse, residuals, surface
from mfss.figures.spectrum import anomalous_exponents, reduced_exponents, singularity_spectrum
from mfss.figures.states import correlation, distribution, wavefunction

__all__ = [
    "against_disorder",
    "against_lambda",
    "against_q",
    "anomalous_exponents",
    "collapse",
    "correlation",
    "distribution",
    "pairs",
    "reduced_exponents",
    "refits",
    "residuals",
    "singularity_spectrum",
    "surface",
    "wavefunction",
]
