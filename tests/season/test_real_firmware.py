"""Against real ArduRover in SITL, which LEADLINE_ARDUROVER names."""

import subprocess
import sys
import threading
from contextlib import ExitStack

from agent.web.bands import latlon_polygons
from sitl.harness import Setup
from sitl.harness.rig import Rig
from tests.season.aboard import Owner
from tests.season.boat import free_port, until
from tests.system.bench import small_scene
from tests.system.test_real_ardupilot import program


def test_it_is_found_checked_corrected_and_started(tmp_path):
    binary, port, ending = program("LEADLINE_ARDUROVER"), free_port(), threading.Event()
    owner = Owner(f"http://127.0.0.1:{port}/")

    def sail():
        while not ending.is_set():
            rig.step(5.0)

    with ExitStack() as stack:
        rig = Rig(Setup(small_scene(), tmp_path / "bench", binary=binary, by_page=True), stack, print)
        (sailing := threading.Thread(target=sail)).start()
        stack.callback(sailing.join)
        stack.callback(ending.set)
        options = [tmp_path / "aboard", "--port", str(port), "--link", rig.profile["link"]["address"]]
        daemon = stack.enter_context(subprocess.Popen([sys.executable, "-m", "agent", "start", *options]))
        stack.callback(daemon.kill)
        until(owner.is_up)
        owner.do("devices", place=rig.terminals[0].device)
        owner.wait_for("needs_area")
        outline = latlon_polygons(rig.frame.unproject(rig.scene.field.area.polygon))[0]
        owner.do("settings", margin=3, arm=True, minutes=10)
        until(lambda: owner.post("setup", {"outline": outline, "keep_out": []})[0] == 200)
        owner.wait_for("preview")

        def advised():
            return {each["name"]: (each["present"], each["right"]) for each in owner.check()["advice"]}

        before = advised()
        assert (before["WP_RADIUS"], before["FS_THR_ENABLE"]) == ((3, 1.5), (1, 2))
        for name, (_, right) in before.items():
            owner.do(f"parameters/{name}", value=right)
        owner.do("parameters/WP_RADIUS/undo")
        assert advised() == {"WP_RADIUS": (3, 1.5)}
        owner.do("orders/start")
        until(lambda: rig.driven_m > 40)
        assert "disarm" in owner.refusal("parameters/FS_THR_ENABLE/undo")
        owner.do("orders/come_home")
        owner.wait_for("finished")
        assert rig.home_m < 10
