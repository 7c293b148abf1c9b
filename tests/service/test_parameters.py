import pytest

from agent.profile import load_profile
from agent.setup.preflight.parameters import Surroundings, advise
from hardware.autopilots import autopilot_named
from hardware.exchange import Exchange, Failure, Peer
from hardware.link import make_codec, pack, unpack
from hardware.mav import COMPANION
from hardware.parameters import Parameter, read_parameters, set_parameter
from sitl.autopilot import make_firmware
from tests.season.aboard import write_profile


def talk(firmware, steps, lost=0):
    """Through real bytes, since an integer is packed into a float. The first `lost` messages do not arrive."""
    ours, theirs, sent = make_codec(1, COMPANION), make_codec(1, 1), []

    def send(message):
        sent.append(message)
        for each in unpack(theirs, pack(ours, message))[: len(sent) > lost]:
            firmware.hear("link", each)

    firmware.take("link")
    exchange = Exchange(steps, send, firmware.now)
    while not exchange.done:
        firmware.step(0.1)
        for message in firmware.take("link"):
            exchange.hear(unpack(ours, pack(theirs, message))[0], firmware.now)
        exchange.tick(firmware.now)
    return exchange


@pytest.mark.parametrize("name", ["ardupilot", "px4"])
def test_integers_and_reals_are_read_and_set_on_a_lossy_link(name):
    firmware, autopilot = make_firmware(name, "boat", (52, 13)), autopilot_named(name, "boat")
    firmware.parameters |= {"WHOLE": 4, "REAL": 0.15}
    read = talk(firmware, read_parameters(autopilot, Peer(), ["WHOLE", "REAL", "ABSENT"]), lost=1).result
    assert {key: each.value for key, each in read.items()} == {"WHOLE": 4, "REAL": 0.15}
    for key, value in (("WHOLE", 2), ("REAL", 0.3)):
        assert not talk(firmware, set_parameter(autopilot, Peer(), key, read[key]._replace(value=value)), lost=2).error
        assert firmware.parameters[key] == pytest.approx(value)
    firmware.parameters.take = lambda name, value: None
    assert talk(firmware, set_parameter(autopilot, Peer(), "REAL", read["REAL"])).error.failure is Failure.DENIED


@pytest.mark.parametrize(
    ("values", "around", "advised"),
    [
        ({"FRAME_CLASS": 2, "MIS_RESTART": 0, "WP_RADIUS": 2, "FS_ACTION": 1, "FENCE_ACTION": 5}, {}, {}),
        ({"FRAME_CLASS": 1, "MIS_RESTART": 1}, {}, {"FRAME_CLASS": 2, "MIS_RESTART": 0}),
        ({"NAV_ACC_RAD": 10, "MIS_TKO_LAND_REQ": 2}, {}, {"NAV_ACC_RAD": 2, "MIS_TKO_LAND_REQ": 0}),
        ({"BAT_LOW_THR": 0.25}, {}, {"BAT_LOW_THR": 0.15}),
        ({"BATT_CAPACITY": 10_000, "BATT_LOW_MAH": 3000}, {}, {"BATT_LOW_MAH": 1500}),
        ({"BATT_CAPACITY": 0}, {"volts": 16.0}, {"BATT_CAPACITY": 25_000}),
        ({"FENCE_ENABLE": 1, "FENCE_ACTION": 5}, {}, {"FENCE_ACTION": 2}),
        ({"FENCE_ENABLE": 1, "FENCE_TYPE": 6, "FENCE_RADIUS": 300}, {"reach_m": 404}, {"FENCE_RADIUS": 430}),
        ({"FENCE_ENABLE": 1, "FENCE_TYPE": 4, "FENCE_RADIUS": 300}, {"reach_m": 404}, {}),
        ({"FS_ACTION": 1, "BATT_FS_LOW_ACT": 0}, {"rtl_crosses_land": True}, {"FS_ACTION": 2}),
        ({"FS_THR_ENABLE": 1, "FS_GCS_ENABLE": 0}, {}, {"FS_THR_ENABLE": 2}),
    ],
)
def test_only_a_parameter_that_is_wrong_here_gets_a_new_value(tmp_path, values, around, advised):
    profile = load_profile(write_profile(tmp_path) / "profile.toml")
    profile = profile.model_copy(update={"budget": profile.budget.model_copy(update={"battery_wh": 400})})
    parameters = {name: Parameter(value, 9) for name, value in values.items()}
    assert {each.name: each.right for each in advise(profile, parameters, Surroundings(**around))} == advised
