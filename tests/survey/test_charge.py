"""Our own count of the battery, against an autopilot's that starts again or is missing."""

from dataclasses import replace

import pytest

from agent.profile.model import BudgetSettings
from agent.survey.budget.charge import Charge
from hardware.telemetry import Battery

STATED_WH = 100.0


class Bench:
    def __init__(self, *, percent=100.0, true_wh=STATED_WH, reports=True, volts=(13.2, 16.8), ohms=0.04, **settings):
        self.percent, self._true_wh, self._reports, self._volts, self._ohms = percent, true_wh, reports, volts, ohms
        self.settings = BudgetSettings(battery_wh=STATED_WH, **settings)
        self.charge, self._counted_wh, self._time_s = Charge(self.settings, None), 0.0, 0.0
        self.second(0.3, armed=False)

    def second(self, amps, *, armed=True, at_home=False, restarted=False):
        empty_v, full_v = self._volts
        volts = empty_v + (full_v - empty_v) * self.percent / 100 - amps * self._ohms
        wh, self._time_s = volts * amps / 3600, self._time_s + 1
        self.percent, self._counted_wh = self.percent - 100 * wh / self._true_wh, self._counted_wh + wh
        reported = round(100 - 100 * self._counted_wh / STATED_WH) if self._reports else None
        battery = Battery(reported, None, volts, amps, self._time_s)
        return self.charge.update(battery, wh, armed=armed, at_home=at_home, restarted=restarted)

    def drive_until(self, is_over):
        while not is_over():
            self.second(20.0 if self._time_s % 20 < 15 else 8.0)

    def restart(self, *, new_pack=False, at_home=False):
        """The computer too, which keeps only what it has stored."""
        self.percent, self._counted_wh = 100.0 if new_pack else self.percent, 0.0
        self.charge = Charge(self.settings, replace(self.charge.pack))
        return self.second(0.3, armed=False, at_home=at_home, restarted=True)


@pytest.mark.parametrize("reports", [True, False])
@pytest.mark.parametrize("at_home", [True, False])
def test_a_restart_is_no_new_pack(reports, at_home):
    bench = Bench(reports=reports)
    bench.drive_until(lambda: bench.percent < 55)
    assert not bench.restart(at_home=at_home)
    bench.drive_until(lambda: bench.charge.usable_wh <= 0)
    assert bench.percent == pytest.approx(20, abs=2)


@pytest.mark.parametrize("reports", [True, False])
@pytest.mark.parametrize("volts", [(13.2, 16.8), (13.1, 13.4)], ids=["lithium ion", "flat iron phosphate"])
def test_a_new_pack_is_known_by_its_voltage(reports, volts):
    bench = Bench(reports=reports, volts=volts)
    bench.drive_until(lambda: bench.percent < 30)
    assert bench.restart(new_pack=True, at_home=True) and bench.charge.percent > 99


@pytest.mark.parametrize("pack", [{"true_wh": 50}, {"percent": 60}], ids=["worn", "half charged"])
@pytest.mark.parametrize(("stated", "least"), [({}, 8), ({"full_v": 16.8, "empty_v": 13.2}, 15)])
def test_the_voltage_calls_it_home_when_the_count_is_too_hopeful(pack, stated, least):
    bench = Bench(**pack, **stated)
    bench.drive_until(lambda: bench.charge.usable_wh <= 0)
    assert least < bench.percent < 20


def test_sag_under_load_is_not_taken_for_a_flat_battery():
    bench = Bench(ohms=0.1)
    bench.drive_until(lambda: bench.charge.usable_wh <= 0)
    assert bench.percent == pytest.approx(20, abs=2)
