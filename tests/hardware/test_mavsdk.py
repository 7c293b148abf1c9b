"""The mission protocol against a server that we did not write."""

import queue
import select
import socket
import time

import pytest
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw_server import MissionRawServer

from hardware.autopilots import autopilot_named
from hardware.exchange import Exchange, Peer
from hardware.items import Flight, MissionItem, Waypoint
from hardware.link import Link
from hardware.mav import mav
from hardware.mission import FENCE, download, set_current, upload
from hardware.ports import Address

PEER = Peer(tries=40)


@pytest.fixture(scope="module")
def vehicle():
    link = Link(Address("udpin", "127.0.0.1", 0))
    link.open(0)
    with socket.fromfd(link.fileno(), socket.AF_INET, socket.SOCK_DGRAM) as twin:
        port = twin.getsockname()[1]
    with Mavsdk(Configuration.create_with_component_type(ComponentType.AUTOPILOT)) as sdk:
        server, received = MissionRawServer(sdk.server_component()), queue.Queue()
        server.subscribe_incoming_mission(lambda result, plan, *_: received.put(plan.mission_items))
        sdk.add_any_connection(f"udpout://127.0.0.1:{port}")

        def do(steps):
            link.send(mav.MAVLink_heartbeat_message(mav.MAV_TYPE_ONBOARD_CONTROLLER, 8, 0, 0, 4, 3))
            exchange = Exchange(steps, link.send, time.monotonic())
            while not exchange.done:
                link.flush()
                select.select([link], [], [], 0.05)
                for message in link.receive(0):
                    exchange.hear(message, time.monotonic())
                exchange.tick(time.monotonic())
            link.flush()
            assert exchange.error is None
            return exchange.result

        yield do, received
    link.close()


def test_a_mission_arrives_as_meant_comes_back_the_same_and_can_be_entered(vehicle):
    do, received = vehicle
    waypoints = [Waypoint(-33.1234567, 151.7654321 + 1e-4 * index, dwell_s=index % 2 * 5) for index in range(20)]
    items = autopilot_named("px4", "copter").whole_mission(waypoints, Flight(4.0, 12.0))
    do(upload(PEER, items, is_current=lambda seq: seq == 0))
    arrived = received.get(timeout=30)
    assert [item.command for item in arrived] == [22, 178, *[16] * 20, 21]
    assert (arrived[2].x, arrived[2].y, arrived[2].z, arrived[2].frame) == (-331234567, 1517654321, 12, 3)
    assert (arrived[1].param2, arrived[1].frame, arrived[3].param1) == (4, 2, 5)
    aboard = do(download(PEER))
    assert len(aboard) == len(items) and all(map(MissionItem.matches, items, aboard))
    do(set_current(PEER, lambda: 7, lambda chosen, reported: chosen == reported))


def test_a_fence_comes_back_the_same(vehicle):
    do, _ = vehicle
    fence = [MissionItem(5001, 52 + north, 13 + east, 0, (3, 0, 0, 0), 0) for north, east in ((0, 0), (0, 1), (1, 0))]
    do(upload(PEER, fence, kind=FENCE))
    assert [pytest.approx(item[:3]) for item in fence] == [item[:3] for item in do(download(PEER, kind=FENCE))]
