"""Real Zenoh on loopback, with the keys that `leadline keys` makes."""

import shutil
import socket

import pytest
import zenoh
from pydantic import ValidationError

from agent.errors import InputError
from agent.fleet.protocol.keys import make_keys
from agent.fleet.protocol.radio import Caller, Listener, base_config, open_session, vehicle_config
from agent.profile.fleet import BaseFleetSettings, FleetSettings


@pytest.fixture
def keys(tmp_path):
    make_keys(tmp_path / "keys", ["heron", "otter", "retired"])
    return tmp_path / "keys"


def at_base(port, keys):
    return BaseFleetSettings(vehicles=("heron", "otter"), listen=(f"tls/127.0.0.1:{port}",), keys=keys)


def aboard(port, keys, name):
    return FleetSettings(name=name, connect=(f"{'tls' if keys else 'tcp'}/127.0.0.1:{port}",), keys=keys)


@pytest.fixture
def heard(port, keys):
    reports = []

    def answer(call):
        reports.append((call.name, call.report))
        call.end(b"for " + call.name.encode())

    with Listener(at_base(port, keys / "base"), answer):
        yield reports


def call(settings):
    with Caller(settings) as caller:
        return caller.call(b"report")


def answers(session, key):
    replies = session.get(key, payload=b"x", timeout=5, allowed_destination=zenoh.Locality.REMOTE)
    return [reply.ok.payload.to_bytes() for reply in replies if reply.ok]


def test_a_vehicle_with_its_keys_is_heard_and_answered(heard, port, keys):
    assert call(aboard(port, keys / "heron", "heron")) == b"for heron"
    assert heard == [("heron", b"report")]


def test_a_peer_without_the_keys_gets_no_session(heard, port, keys, tmp_path):
    make_keys(tmp_path / "other", ["heron"])
    # It trusts our base, so that it is the base that refuses.
    shutil.copy(keys / "authority.pem", tmp_path / "other/heron")
    foreign = vehicle_config(aboard(port, tmp_path / "other/heron", "heron"))
    bare = vehicle_config(aboard(port, keys / "heron", "heron"))
    bare["transport"]["link"]["tls"] = {
        "root_ca_certificate": str(keys / "authority.pem"),
        "verify_name_on_connect": False,
    }
    for config in (foreign, bare, vehicle_config(aboard(port, None, "heron"))):
        with pytest.raises(zenoh.ZError):
            open_session(config).close()
    assert heard == []
    assert call(aboard(port, keys / "heron", "heron")) == b"for heron"


@pytest.mark.parametrize("name", ["otter", "retired"])
def test_a_key_gives_no_access_to_another_vehicle(name, heard, port, keys):
    overheard = []
    with open_session(vehicle_config(aboard(port, keys / name, name))) as session:
        listening = session.declare_subscriber("**", overheard.append)
        answering = session.declare_queryable(
            "**", lambda query: overheard.append(query), allowed_origin=zenoh.Locality.REMOTE
        )
        assert [answers(session, key) for key in ("leadline/heron", "leadline/*", "**", "@/**")] == [[]] * 4
        assert call(aboard(port, keys / "heron", "heron")) == b"for heron"
        assert answers(session, f"leadline/{name}") == ([b"for otter"] if name == "otter" else [])
        listening.undeclare()
        answering.undeclare()
    assert overheard == []
    assert [report for who, report in heard if who == "heron"] == [b"report"]


@pytest.mark.parametrize("holder", ["other/base", "keys/otter"])
def test_a_vehicle_takes_no_other_key_for_the_bases(holder, port, keys, tmp_path):
    make_keys(tmp_path / "other", ["heron"])
    shutil.copy(keys / "authority.pem", tmp_path / holder)
    with open_session(base_config(at_base(port, tmp_path / holder))), pytest.raises(zenoh.ZError):
        open_session(vehicle_config(aboard(port, keys / "heron", "heron"))).close()


def test_loopback_needs_no_keys_and_nothing_scouts(port):
    base, vehicle = (
        BaseFleetSettings(vehicles=("heron",), listen=(f"tcp/127.0.0.1:{port}",)),
        aboard(port, None, "heron"),
    )
    assert call(vehicle) is None
    with Listener(base, lambda call: call.end(b"ok")):
        assert call(vehicle) == b"ok"
    for config in (base_config(base), vehicle_config(vehicle)):
        assert config["scouting"] == {"multicast": {"enabled": False}, "gossip": {"enabled": False}}


@pytest.mark.parametrize(
    ("endpoint", "folder"),
    [
        ("tcp/0.0.0.0:7447", None),
        ("tcp/base.example:7447", None),
        ("tcp/192.0.2.1:7447", "keys"),
        ("tls/127.0.0.1:7447", None),
        ("udp/127.0.0.1:7447", None),
        ("tcp/127.0.0.1:7447#iface=eth0", None),
    ],
)
def test_a_profile_that_would_leave_the_radio_open_is_refused(endpoint, folder):
    with pytest.raises(ValidationError, match="tls/"):
        FleetSettings(name="heron", connect=(endpoint,), keys=folder)
    with pytest.raises(ValidationError, match="tls/"):
        BaseFleetSettings(vehicles=("heron",), listen=(endpoint,), keys=folder)


def test_keys_are_private_and_a_fleet_can_grow(keys):
    before = (keys / "heron/key.pem").read_bytes()
    assert make_keys(keys, ["heron", "teal"]) == [keys / "teal"]
    assert (keys / "heron/key.pem").read_bytes() == before
    assert (keys / "teal/authority.pem").read_bytes() == (keys / "heron/authority.pem").read_bytes()
    assert {path.stat().st_mode & 0o777 for path in keys.rglob("*key.pem")} == {0o600}
    with pytest.raises(InputError, match="a-z"):
        make_keys(keys, ["../teal"])


def test_the_wrong_keys_and_a_taken_port_are_named_before_launch(keys, port):
    with pytest.raises(InputError, match="keys of otter"):
        Caller(aboard(port, keys / "otter", "heron"))
    shutil.copy(keys / "otter/key.pem", keys / "heron")
    with pytest.raises(InputError, match="do not belong together"):
        Caller(aboard(port, keys / "heron", "heron"))
    with pytest.raises(InputError, match="cannot read"):
        Caller(aboard(port, keys / "nowhere", "heron"))
    with socket.create_server(("127.0.0.1", port)), pytest.raises(InputError, match="cannot listen"):
        Listener(at_base(port, keys / "base"), print)
