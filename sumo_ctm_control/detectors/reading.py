"""Any mix of detector files and station lists, to one tidy table and one station table."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from sumo_ctm_control.detectors.clearinghouse import read_clearinghouse
from sumo_ctm_control.detectors.containers import open_sheets
from sumo_ctm_control.detectors.options import ReadOptions
from sumo_ctm_control.detectors.selection import (
    Selection,
)
from sumo_ctm_control.detectors.sources import find_sources
from sumo_ctm_control.detectors.stations import read_station_list
from sumo_ctm_control.detectors.table import join, standardise
from sumo_ctm_control.errors import InputError
from sumo_ctm_control.files import PathLike
from sumo_ctm_control.progress import Progress, no_progress

Paths = PathLike | Iterable[PathLike]


@dataclass(frozen=True)
class DetectorData:
    table: pd.DataFrame
    stations: pd.DataFrame
    """The chosen road's stations, with or without data. With no road chosen, those with data."""
    notes: list[str]
    """Everything that was assumed or left out while reading."""
    inputs: list[Path]


def read_stations(path: Paths, *, options: ReadOptions | None = None) -> pd.DataFrame:
    """A station list: station, freeway, direction, postmile (miles), kind, lanes and name."""
    for source in find_sources(path):
        if found := read_station_list(open_sheets(source, options or ReadOptions())[0]):
            return found[0]
    raise InputError(f"{path}: is not a station list")


def read_detectors(
    paths: Paths,
    *,
    stations: Collection[str] | pd.DataFrame | None = None,
    options: ReadOptions | None = None,
    progress: Progress = no_progress,
) -> pd.DataFrame:
    """The tidy table: time, station, flow_vph, occupancy, speed_kph and observed."""
    ids = stations["station"] if isinstance(stations, pd.DataFrame) else stations
    frames = []
    for source in find_sources(paths):
        sheet = open_sheets(source, options or ReadOptions())[0]
        if rows := read_clearinghouse(sheet, Selection(None if ids is None else set(ids))):
            frames.append(standardise(rows, sheet.note))
    return join(frames, lambda text: None)
