"""The harness arms whatever it attaches to, so it takes only a simulated vehicle at rest."""

import socket
from contextlib import closing

import pytest

from agent.errors import InputError
from hardware.link import make_codec, pack, unpack
from hardware.mav import mav
from sitl.harness.real import RealWorld, attach
from sitl.harness.world import DAEMON, GROUND, OPERATOR

LAT_E7, LON_E7 = 520_000_000, 130_000_000


class Px4Port:
    """Each read is one more second of a PX4 on the ground."""

    def __init__(self, *, simulated=True, armed=False):
        self.drain_s, self.boot_ms = 60.0, 0
        self._simulated, self._armed, self._replies = simulated, armed, []
        self._codec, self._parser, self._sockets = make_codec(1, 1), make_codec(0, 0), socket.socketpair()

    def fileno(self):
        return self._sockets[0].fileno()

    def read(self):
        self.boot_ms += 1000
        flags = mav.MAV_MODE_FLAG_SAFETY_ARMED * self._armed
        truth = mav.MAVLink_hil_state_quaternion_message(0, [1, 0, 0, 0], 0, 0, 0, LAT_E7, LON_E7, *[0] * 9)
        messages = [
            mav.MAVLink_heartbeat_message(mav.MAV_TYPE_QUADROTOR, mav.MAV_AUTOPILOT_PX4, flags, 0, 0, 3),
            *[truth] * self._simulated,
            mav.MAVLink_global_position_int_message(self.boot_ms, LAT_E7 + 100, LON_E7, *[0] * 6),
            mav.MAVLink_estimator_status_message(0, mav.ESTIMATOR_POS_HORIZ_ABS, *[0] * 8),
            *self._replies,
        ]
        self._replies = []
        return b"".join(pack(self._codec, message) for message in messages)

    def write(self, data):
        for message in unpack(self._parser, data):
            if getattr(message, "param_id", None) == "SIM_BAT_DRAIN":
                self.drain_s = getattr(message, "param_value", self.drain_s)
                self._replies.append(mav.MAVLink_param_value_message(b"SIM_BAT_DRAIN", self.drain_s, 9, 1, 0))

    def close(self):
        for end in self._sockets:
            end.close()


def attached(port):
    return closing(RealWorld(dict.fromkeys((DAEMON, OPERATOR, GROUND), port)))


@pytest.mark.parametrize(
    ("state", "key", "words"),
    [({"simulated": False}, None, "real vehicle"), ({"armed": True}, None, "is armed"), ({}, bytes(32), "--signing")],
)
def test_what_cannot_be_flown_is_refused(state, key, words):
    with attached(Px4Port(**state)) as world, pytest.raises(InputError, match=words):
        world.wait_until_ready(key)


def test_the_track_is_the_simulators_and_its_battery_is_slowed_for_the_run_alone():
    port = Px4Port()
    with attached(port) as world:
        assert world.wait_until_ready().lat == LAT_E7 / 1e7
        for _ in range(3):
            world.step(1.0, conversing=False)
        assert port.drain_s > 3600
    assert port.drain_s == 60


def test_an_address_where_nothing_listens_is_named():
    with socket.socket() as unused, pytest.raises(InputError, match="start the SITL first"):
        unused.bind(("127.0.0.1", 0))
        attach(f"tcp:127.0.0.1:{unused.getsockname()[1]}")
