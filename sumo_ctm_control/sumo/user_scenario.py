"""Running an imported corridor on the user's own scenario, from a scratch folder."""

from sumo_ctm_control.corridor import WHOLE_DAY, Corridor, Window


def scenario_window(corridor: Corridor) -> Window:
    """When the corridor has traffic: its scenario's span if it was imported, else the whole day."""
    return corridor.scenario.window if corridor.scenario else WHOLE_DAY
