"""The stability certificate, and the planners that choose meters and admitted inflows."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sumo_ctm_control.planning.checking import check
    from sumo_ctm_control.planning.planner import plan
    from sumo_ctm_control.planning.results import Check, Planned

__all__ = ["Check", "Planned", "check", "plan"]

# Imported on first use, so that the command line can read `options` without numpy or a solver.
_MODULES = {"Check": "results", "Planned": "results", "check": "checking", "plan": "planner"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
