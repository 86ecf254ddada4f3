"""Chooses the kernel that simulates a system, by the features that each kernel handles."""

from typing import TYPE_CHECKING, TypeGuard

from ..model import Queue, System
from ..model.features import (
    CLASSIC,
    G_G_M_K,
    NETWORK_FEATURES,
    SIZE_PRIORITY,
    STATION_FEATURES,
    require,
)
from ..model.finite_runs import is_table, start_of
from .handover import Handover

if TYPE_CHECKING:
    from .events.general_run import GeneralRun
    from .fcfs_run import FcfsRun

    Run = FcfsRun | GeneralRun

FCFS_KERNEL_HANDLES = G_G_M_K
GENERAL_KERNEL_HANDLES = (
    CLASSIC | SIZE_PRIORITY | STATION_FEATURES | NETWORK_FEATURES | {"once", "no arrivals"}
)


def fits_fcfs_kernel(system: System) -> TypeGuard[Queue]:
    """Return whether the fast kernel for first-come first-served G/G/m/K can run the system."""
    return system.features <= FCFS_KERNEL_HANDLES


def is_watched_on_fcfs_kernel(system: System) -> TypeGuard[Queue]:
    """Return whether a watched run takes the FCFS kernel, which can also drain without arrivals."""
    return system.features <= FCFS_KERNEL_HANDLES | {"no arrivals"} and not start_of(system)


def start_watched_run(
    system: System, seed: int, replication: int = 0, handover: Handover | None = None
) -> "Run":
    """Start a watched run with the system's own `start` present, or else from a `handover`."""
    if is_watched_on_fcfs_kernel(system):
        from .fcfs_run import FcfsRun

        return FcfsRun(system, seed, replication, watched=True, handover=handover)
    return start_general_run(
        system, seed, replication, watched=True, present=start_of(system), handover=handover
    )


def start_run(
    system: System, seed: int, replication: int = 0, *, watched: bool = False, present: int = 0
) -> "Run":
    """Start a run on the fastest kernel that handles the system. Only that kernel is loaded.

    Only the general kernel can start with customers `present`.
    """
    if fits_fcfs_kernel(system) and not present:
        from .fcfs_run import FcfsRun

        return FcfsRun(system, seed, replication, watched=watched)
    return start_general_run(system, seed, replication, watched=watched, present=present)


def start_general_run(
    system: System,
    seed: int,
    replication: int = 0,
    *,
    watched: bool = False,
    in_detail: bool = False,
    present: int = 0,
    handover: Handover | None = None,
) -> "GeneralRun":
    """Start a run on the general kernel, or raise an InputError if that lacks a feature.

    `GeneralRun` describes the options. A table always starts with its own number `present`.
    """
    require(system, GENERAL_KERNEL_HANDLES, "the simulator")
    from .events.general_run import GeneralRun

    present = start_of(system) if is_table(system) else present
    return GeneralRun(
        system,
        seed,
        replication,
        watched=watched,
        in_detail=in_detail,
        present=present,
        handover=handover,
    )
