"""A well-mixed hot-water tank with its own thermostat, and a household that draws on it."""

LITRES, POWER_KW, THERMOSTAT_C = 200, 3.0, 60.0
KWH_PER_K = LITRES * 4.186 / 3600
HYSTERESIS_K = 3.0
LOSS_KW = 0.06
# Showers in the morning, and washing up and a bath in the evening, by the hour.
USE_KW = {7: 2.5, 18: 1.0, 20: 2.0}


class Cylinder:
    def __init__(self, water_c=THERMOSTAT_C):
        self.water_c = water_c
        self.element_works = True
        self.is_calling = water_c < THERMOSTAT_C

    def draw_kw(self, is_on):
        return POWER_KW if is_on and self.is_calling and self.element_works else 0.0

    def live(self, now, step, is_on):
        net_kw = self.draw_kw(is_on) - LOSS_KW - USE_KW.get(now.hour, 0.0)
        self.water_c = max(self.water_c + net_kw * step.total_seconds() / 3600 / KWH_PER_K, 10.0)
        if self.water_c >= THERMOSTAT_C:
            self.is_calling = False
        elif self.water_c < THERMOSTAT_C - HYSTERESIS_K:
            self.is_calling = True
