from pymavlink import mavwp

from agent.daemon.user_mission import save_user_mission
from hardware.items import WAYPOINT, MissionItem
from hardware.mav import mav
from hardware.mission import decode_item

HOME = 52.0, 13.0
CAMERA = mav.MAV_CMD_DO_DIGICAM_CONTROL


def test_a_ground_station_reads_back_what_was_on_board(tmp_path):
    on_the_wire = [
        mav.MAVLink_mission_item_int_message(1, 1, 1, 3, WAYPOINT, 0, 1, 5, 0, 0, 0, 520012345, 130054321, 12.5),
        mav.MAVLink_mission_item_int_message(1, 1, 2, 0, CAMERA, 0, 1, 0, 0, 0, 0, 1, 0, 0),
    ]
    loader = mavwp.MAVWPLoader()
    assert loader.load(str(save_user_mission(tmp_path, HOME, [*map(decode_item, on_the_wire)]))) == 3
    rows = [(item.command, item.frame, item.param1, item.x, item.y, item.z) for item in loader.wpoints[1:]]
    assert rows == [(WAYPOINT, 3, 5, 52.0012345, 13.0054321, 12.5), (CAMERA, 0, 0, 1, 0, 0)]


def test_no_mission_is_overwritten_or_kept_twice(tmp_path):
    one, other = [MissionItem(WAYPOINT, 52.1, 13.1)], [MissionItem(WAYPOINT, 52.2, 13.2)]
    paths = [save_user_mission(tmp_path, HOME, items) for items in (one, other, one)]
    assert paths[0] == paths[2] != paths[1] and len(list(tmp_path.iterdir())) == 2
