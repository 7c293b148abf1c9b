"""install.sh's decisions. Every step that would change this computer is replaced by one that prints its words."""

import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from agent.setup.installer import PageAddress, install_folder

SCRIPT = Path(__file__).parents[2] / "install.sh"
UNIT = "etc/systemd/system/leadline.service"


@pytest.fixture
def script(tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/leadline").symlink_to("/bin/echo")
    stand_ins = f"""
        source {shlex.quote(str(SCRIPT))}
        PREFIX=$PWD UNIT={UNIT} MODEL=model BOOT_CONFIG=config.txt PYTHON={shlex.quote(sys.executable)}
        install_program() {{ echo program; }}
        systemctl() {{ echo systemctl "$@"; }}
        raspi-config() {{ echo raspi-config "$@"; }}
    """

    def run(lines):
        done = subprocess.run(["bash", "-c", stand_ins + lines], cwd=tmp_path, capture_output=True, text=True)
        return done.returncode, done.stdout, done.stderr

    return run


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("getconf() { echo 32; }; main", "32-bit"),
        ("getconf() { echo 64; }; PYTHON=false; main", "Python 3.11 or later"),
        ("getconf() { echo 64; }; id() { echo 1000; }; main", "sudo"),
        ("check_system() { :; }; main --uart", "needs a Raspberry Pi"),
        ("main --uatr", "no option --uatr"),
    ],
)
def test_it_refuses_in_one_line_before_it_changes_anything(script, lines, words):
    status, out, errors = script(lines)
    assert (status, out) == (2, "") and words in errors and errors.count("\n") == 1


def test_it_opens_the_page_to_the_network_and_leaves_the_pins_alone(script):
    status, out, _ = script("check_system() { :; }; main")
    assert status == 0 and "\ninstall --host 0.0.0.0\n" in out and "raspi-config" not in out


@pytest.mark.parametrize(("host", "renewed"), [("0.0.0.0", True), ("127.0.0.1", False)])
def test_an_upgrade_renews_its_own_service_and_keeps_any_other(script, tmp_path, host, renewed):
    install_folder(page=PageAddress(host), root=tmp_path)
    lines = script("install_service")[1].splitlines()
    assert ("install --host 0.0.0.0" in lines) == renewed
    assert ("systemctl try-restart leadline.service" in lines) != renewed


@pytest.mark.parametrize(("model", "port", "overlays"), [("4 Model B Rev 1.5", "serial0", 1), ("5", "ttyAMA0", 0)])
def test_the_pins_are_prepared_once(script, tmp_path, model, port, overlays):
    (tmp_path / "model").write_text(f"Raspberry Pi {model}\0")
    (tmp_path / "config.txt").write_text("[cm4]\notg_mode=1")
    status, out, _ = script("check_system() { :; }; main --uart; main --uart")
    assert status == 0 and "do_serial_cons 1" in out and "do_serial_hw 0" in out and f"/dev/{port}" in out
    assert (tmp_path / "config.txt").read_text().count("\n[all]\ndtoverlay=disable-bt\n") == overlays
