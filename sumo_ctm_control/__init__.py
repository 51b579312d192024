"""Plan and test ramp metering in SUMO, on freeways whose capacity changes at random."""

import importlib
from typing import Any

__version__ = "0.1.0"

# The public API: each name, and its module. A module is imported when its name is first used,
# so that the command line starts at once.
_EXPORTS = {
    "InputError": "errors",
    "RunError": "errors",
    "SumoCtmError": "errors",
    "Cell": "corridor",
    "Corridor": "corridor",
    "Entry": "corridor",
    "Mode": "corridor",
    "Period": "corridor",
    "Plan": "corridor",
    "Window": "corridor",
    "load_corridor": "corridor",
    "load_plan": "corridor",
    "save_corridor": "corridor",
    "save_plan": "corridor",
    "ReadOptions": "detectors",
    "assess_health": "detectors",
    "load_detectors": "detectors",
    "read_detectors": "detectors",
    "read_stations": "detectors",
    "write_detectors": "detectors",
    "Attachment": "sumo.attach",
    "attach": "sumo.attach",
    "ImportResult": "sumo.importer",
    "import_scenario": "sumo.importer",
    "MeterReading": "control.protocol",
    "build": "sumo.build",
    "MeteringLaw": "control.protocol",
    "Check": "planning",
    "Planned": "planning",
    "check": "planning",
    "plan": "planning",
    "draw_regions": "report.regions",
    "Calibration": "calibration.result",
    "calibrate": "calibration.fitting",
    "write_calibration_page": "report.calibration",
    "Score": "experiments.scoring",
    "compare": "experiments.scoring",
    "Comparison": "experiments.comparison",
    "Estimate": "experiments.statistics",
    "load_results": "experiments.results",
    "run": "experiments.compare",
    "run_study": "experiments.study",
    "save_results": "experiments.results",
    "simulate": "experiments.compare",
    "Limits": "experiments.validation.limits",
    "Validation": "experiments.validation.result",
    "validate": "experiments.validation.validate",
    "draw_figures": "report.drawing",
    "write_results": "report.results",
}
__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return __all__
