"""The table of distributions, which the file format, the panel and the sweeps read."""

from .base import Distribution
from .continuous import Gamma, Lognormal, Normal, Pareto, Uniform, Weibull
from .finite import Deterministic, Discrete, Empirical, Trace
from .general import General
from .phase_type import (
    BalancedHyperexponential,
    Erlang,
    Exponential,
    Hyperexponential,
    Hypoexponential,
)

Family = type[Distribution]
"""A kind of distribution, such as `Erlang`, before its parameters are chosen."""

DISTRIBUTIONS: tuple[Family, ...] = (
    General,
    Exponential,
    Deterministic,
    Erlang,
    BalancedHyperexponential,
    Hyperexponential,
    Hypoexponential,
    Gamma,
    Lognormal,
    Weibull,
    Uniform,
    Normal,
    Pareto,
    Discrete,
    Empirical,
    Trace,
)
NAMES = tuple(dict.fromkeys(family.name for family in DISTRIBUTIONS))
"""The names of the families in a scenario file. Two families may share one name."""
