"""Every detector format to one tidy table, and the health of each detector."""

from sumo_ctm_control.detectors.options import ReadOptions
from sumo_ctm_control.detectors.reading import read_detectors, read_stations
from sumo_ctm_control.detectors.selection import select_stations
from sumo_ctm_control.detectors.table import interval_s

__all__ = ["ReadOptions", "interval_s", "read_detectors", "read_stations", "select_stations"]
