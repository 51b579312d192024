"""Facts that detectors cannot give. Each one says whether it was measured or assumed."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal, Self, TypeVar

from pydantic import Field, PrivateAttr, model_validator

from sumo_ctm_control.corridor import Cell, Corridor, Entry
from sumo_ctm_control.corridor.fields import Name, Record
from sumo_ctm_control.corridor.scenario import Drivers
from sumo_ctm_control.corridor.toml_io import parse_record, read_record
from sumo_ctm_control.errors import InputError, suggest
from sumo_ctm_control.files import PathLike

_MOST_FORCED_MODES = 3
_FITTED_ONLY = {"name", "entry", "stations", "postmiles", "length_km"}
Changed = TypeVar("Changed", bound=Record)


class Override(Record):
    measured: Any = None
    assumed: Any = None
    note: str = ""
    """Where a measured value comes from, or why an assumed one is reasonable."""

    @property
    def value(self) -> Any:
        return self.assumed if self.measured is None else self.measured

    @property
    def basis(self) -> str:
        return "assumed" if self.measured is None else "measured"

    @model_validator(mode="before")
    @classmethod
    def _require_one_basis(cls, table: Any) -> Any:
        if not isinstance(table, dict) or not table.keys() & {"measured", "assumed"}:
            raise ValueError("say how it is known: write { measured = ... } or { assumed = ... }")
        if table.get("measured") is not None and table.get("assumed") is not None:
            raise ValueError("a value is measured or assumed, not both")
        return table


Overrides = dict[str, Override]


class Recipe(Record):
    format: Literal[1] = 1
    name: Name | None = None
    description: str = ""
    rename: dict[Name, Name] = Field(default_factory=dict)
    """New names for cells and their on-ramps. The tables below use the new ones."""
    ramps: Overrides = Field(default_factory=dict)
    """For every on-ramp, before its own in `entries`."""
    entries: dict[Name, Overrides] = Field(default_factory=dict)
    cells: dict[Name, Overrides] = Field(default_factory=dict)
    modes: dict[Name, Override] = Field(default_factory=dict)
    """By bottleneck: how many modes to fit, in place of the number that the data choose."""
    drivers: Overrides = Field(default_factory=dict)
    _source: str = PrivateAttr("recipe")

    def overrides(self) -> Iterator[tuple[str, Override]]:
        """Each one, under its dotted key."""
        tables = {"ramps": self.ramps, "modes": self.modes, "drivers": self.drivers}
        for kind, named in (("entries", self.entries), ("cells", self.cells)):
            tables |= {f"{kind}.{name}": table for name, table in named.items()}
        for prefix, table in tables.items():
            yield from ((f"{prefix}.{key}", override) for key, override in table.items())

    def check_names(self, table: str, given: Iterable[str], known: Iterable[str]) -> None:
        names = list(known)
        for name in given:
            if name not in names:
                raise InputError(f"{self._source}: {table}: no {name!r}; {suggest(name, names)}")

    def check_distinct(self, renamed: list[str]) -> None:
        for name in self.rename.values():
            if [*renamed, "mainline"].count(name) > 1:
                raise InputError(f"{self._source}: rename: the name {name!r} is taken")

    def apply(self, corridor: Corridor) -> Corridor:
        self.check_names("cells", self.cells, (cell.name for cell in corridor.cells))
        self.check_names("entries", self.entries, corridor.entries)
        cells = []
        for index, cell in enumerate(corridor.cells):
            if cell.entry:
                own = (self.ramps if index else {}) | self.entries.get(cell.entry.name, {})
                cell = cell.replace(
                    entry=self._change(cell.entry, own, f"entries.{cell.entry.name}")
                )
            cells.append(self._change(cell, self.cells.get(cell.name, {}), f"cells.{cell.name}"))
        changes = {
            "name": self.name or corridor.name,
            "description": self.description or corridor.description,
            "cells": cells,
            "drivers": self._change(corridor.drivers, self.drivers, "drivers"),
        }
        return parse_record(Corridor, dict(corridor) | changes, self._source)

    def _change(self, record: Changed, overrides: Overrides, place: str) -> Changed:
        values = {key: override.value for key, override in overrides.items()}
        return parse_record(type(record), dict(record) | values, f"{self._source}: {place}")

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        kinds: dict[str, type[Record]] = {
            "ramps": Entry,
            "entries": Entry,
            "cells": Cell,
            "drivers": Drivers,
        }
        for dotted, override in self.overrides():
            table, key = dotted.split(".")[0], dotted.split(".")[-1]
            if table == "modes":
                if type(override.value) is not int or not 1 <= override.value <= _MOST_FORCED_MODES:
                    raise ValueError(f"{dotted}: must be 1, 2 or 3, not {override.value!r}")
                continue
            allowed = [name for name in kinds[table].model_fields if name not in _FITTED_ONLY]
            if key not in allowed:
                raise ValueError(f"{dotted}: a recipe cannot set {key!r}; {suggest(key, allowed)}")
        return self


def load_recipe(path: PathLike | None) -> Recipe:
    if path is None:
        return Recipe()
    recipe = read_record(Recipe, path)
    recipe._source = str(path)
    return recipe
