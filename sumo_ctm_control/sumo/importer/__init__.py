"""A corridor from the user's own SUMO scenario."""

from sumo_ctm_control.sumo.importer.importing import ImportResult, import_scenario

__all__ = ["ImportResult", "import_scenario"]
