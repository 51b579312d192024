"""The cars of a built network."""

from xml.etree.ElementTree import Element

from sumo_ctm_control.corridor import Corridor
from sumo_ctm_control.sumo.xml_files import element

CAR_TYPE = "car"
CAR_LENGTH_M = 5.0
STANDING_GAP_M = 2.5
ACCELERATION_MPS2 = 2.6
HEADWAY_S = 1.1


def car_type(corridor: Corridor) -> Element:
    drivers = corridor.drivers
    return element(
        "vType",
        id=CAR_TYPE,
        length=CAR_LENGTH_M,
        minGap=STANDING_GAP_M,
        accel=ACCELERATION_MPS2,
        maxSpeed=80,
        tau=drivers.headway_s or HEADWAY_S,
        sigma=drivers.imperfection,
        speedDev=0,  # each vehicle's factor is drawn beforehand, so that strategies share it
        lcKeepRight=0,
        lcAssertive=drivers.assertiveness,
        lcCooperativeHelpTime=1,
    )


def speed_limit_mps(corridor: Corridor, free_flow_kph: float) -> float:
    """The limit under which a lone car averages `free_flow_kph`, though Krauss's model dawdles."""
    return round(free_flow_kph / 3.6 + corridor.drivers.imperfection * ACCELERATION_MPS2 / 2, 2)
