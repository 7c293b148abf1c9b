"""Our missions as the store keeps them, so that a restarted daemon knows its own on the autopilot."""

from typing import Any

import numpy as np

from agent.arrays import Array
from agent.geo import Frame
from agent.planners import Plan
from agent.route.course import Course
from hardware.items import Bank, MissionItem, Role, Slot


def marks_of(bank: Bank) -> dict[str, Any]:
    slots = [[*item[:4], item.params[:2], waypoint, role.name] for item, waypoint, role in bank.slots]
    return {"first": bank.first, "slots": slots}


def banks_from(marks: list[dict[str, Any]], frame: Frame, position: Array) -> list[Bank]:
    """Each with a course that is due for a new plan."""
    banks = []
    for mark in marks:
        slots = [
            Slot(MissionItem(command, lat, lon, alt_m, (first, second, 0.0, 0.0)), waypoint, Role[role])
            for command, lat, lon, alt_m, (first, second), waypoint, role in mark["slots"]
        ]
        places = {slot.waypoint: slot.item[1:3] for slot in slots if slot.role is not Role.PREPARE}
        aboard = frame.to_xy(*np.array(list(places.values())).T)
        # A swap waits for the climb from a dip, or the probe would be dragged through the water.
        dips = {slot.waypoint for slot in slots if slot.role is Role.CLIMB}
        plan = Plan(np.vstack([position, aboard]), 0.0, np.array([False, *(each in dips for each in places)]))
        banks.append(Bank(mark["first"], slots, Course(plan, stopgap=True, reach=len(aboard), aboard=aboard)))
    return banks
