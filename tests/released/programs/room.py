"""A plain room, for the programs beside this file."""

import numpy as np

from heatshift.learning.history import History

PSI, GAMMA = 0.99, 0.45


def outdoor_c(slot):
    return 4 + 3 * np.sin(2 * np.pi * slot / 96) + 2 * np.sin(slot / 150)


def warmed(room_c, slot, heat, share_of_slot=1.0):
    return room_c + share_of_slot * (GAMMA * heat - (1 - PSI) * (room_c - outdoor_c(slot)))


def history(end_slot, days=14):
    """Return a thermostat's days, with a setback each night."""
    slots, room_c, rows = np.arange(end_slot - 96 * days, end_slot), 19.0, []
    for slot in slots:
        heat = float(room_c < (20.5 if 26 <= slot % 96 < 88 else 16))
        rows.append((round(room_c, 1), outdoor_c(slot), heat))
        room_c = warmed(room_c, slot, heat)
    return History(int(slots[0]), *np.array(rows).T)
