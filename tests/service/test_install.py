"""The unit and `leadline install`. Everything goes under a temporary root, and no running systemd is spoken to."""

import json
import os
import pwd
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from agent.daemon import loop
from agent.setup.installer import address, bundled, steps
from agent.setup.installer.account import Account

UNIT = bundled("systemd") / "leadline.service"
USER = "daemon" if os.geteuid() == 0 else pwd.getpwuid(os.geteuid()).pw_name
PROFILE = """
link.address = "/dev/ttyACM0"
budget.minutes = 30
sensors = [{ type = "autopilot", name = "sonar" }]
"""
needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed")


def settings_of(unit):
    return dict(line.split("=", 1) for line in Path(unit).read_text().splitlines() if line[:1].isalpha())


def analyze(*arguments):
    done = subprocess.run(["systemd-analyze", *map(str, arguments)], capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def write_profile(folder, *lines, survey="surveys/first"):
    folder.mkdir(exist_ok=True)
    (folder / "boat.toml").write_text("\n".join([f"survey.folder = '{survey}'", *lines, PROFILE]))
    return folder / "boat.toml"


@pytest.fixture(autouse=True)
def commands(monkeypatch, tmp_path):
    """Stands a folder in for this computer, and a list for its commands."""
    for folder in ("run/systemd/system", "etc/systemd/system"):
        (tmp_path / "computer" / folder).mkdir(parents=True)
    run = []
    monkeypatch.setattr(steps, "_THIS_COMPUTER", tmp_path / "computer")
    monkeypatch.setattr(steps, "_run", lambda *command, **_: run.append(" ".join(command)))
    return run


@pytest.fixture
def boat(monkeypatch):
    """A folder that the service's user can enter, which pytest's own are not. Nor need the tests' Python be."""
    monkeypatch.setattr(Account, "require_program", lambda _: None)
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield Path(name).resolve()


@needs_systemd
def test_the_unit_is_valid_and_hardened():
    assert analyze("verify", UNIT) == (0, "")
    status, report = analyze("security", "--offline=true", "--threshold=30", UNIT)
    if "unrecognized option" not in report:
        assert status == 0, report


def test_the_unit_suits_the_daemon():
    unit = settings_of(UNIT)
    assert (unit["Type"], unit["Restart"], unit["SupplementaryGroups"]) == ("notify", "always", "dialout")
    assert float(unit["TimeoutStopSec"]) >= loop.EXPORT_S + 20
    assert not unit.keys() & {"PrivateDevices", "ProtectClock", "DeviceAllow", "PrivateNetwork", "PrivateUsers"}


@needs_systemd
@pytest.mark.parametrize("name", ["boat", "Lac d'Annecy 100%h $HOME; é"])
def test_systemd_reads_the_paths_as_they_were_meant(tmp_path, leadline, commands, name):
    profile = write_profile(tmp_path / name)
    status, out, _ = leadline("install", profile, "--root", tmp_path / "image", "--user", USER, "--json")
    unit = Path(json.loads(out)["unit"])
    assert status == 0 and unit == tmp_path / "image/etc/systemd/system/leadline.service"
    assert analyze("verify", unit) == (0, "")
    environment = os.environ | {"SYSTEMD_LOG_LEVEL": "debug", "LC_ALL": "C.UTF-8"}
    dump = subprocess.run(["systemd-analyze", "verify", unit], env=environment, capture_output=True, text=True).stdout
    assert f"ReadWritePaths: {tmp_path / name / 'surveys'}\n" in dump
    # The dump quotes an argument for a shell, and still holds the $$ that becomes one $ at the start.
    assert f"-P -m agent run {profile}" in dump.replace('"', "").replace("\\$\\$", "$")
    assert commands == [] and not (tmp_path / name / "surveys").exists()
    enabled = subprocess.run(
        ["systemctl", f"--root={tmp_path / 'image'}", "is-enabled", "leadline"], capture_output=True
    )
    assert enabled.stdout == b"enabled\n"


def test_one_command_makes_the_folder_and_the_token_and_starts_it(boat, tmp_path, leadline, commands):
    profile = write_profile(boat, "web.token_file = 'token'")
    status, out, _ = leadline("install", profile, "--user", USER)
    assert status == 0 and "It is running" in out
    assert commands == ["systemctl daemon-reload", "systemctl restart leadline.service"]
    unit = settings_of(tmp_path / "computer/etc/systemd/system/leadline.service")
    assert unit["User"] == USER and unit["ExecStart"] == f'"{sys.executable}" -P -m agent run "{profile}"'
    assert {(boat / name).owner() for name in ("surveys", "surveys/first", "token")} == {USER}
    assert stat.S_IMODE((boat / "token").stat().st_mode) == 0o600

    token = (boat / "token").read_text()
    assert leadline("install", profile, "--user", USER, "--no-start")[0] == 0
    assert commands[2:] == ["systemctl daemon-reload"] and (boat / "token").read_text() == token
    assert settings_of(tmp_path / "computer/etc/systemd/system/leadline.service") == unit


def test_a_file_that_only_root_can_read_is_refused(boat, tmp_path, leadline, commands):
    profile = write_profile(boat, "link.signing_key_file = 'key'")
    (boat / "key").touch(0)
    status, _, errors = leadline("install", profile, "--user", USER)
    assert status == 2 and f"key: the user {USER} cannot read this" in errors
    assert commands == [] and not list((tmp_path / "computer").rglob("leadline.service"))


def test_a_python_that_the_user_cannot_run_is_refused(tmp_path, leadline, commands, monkeypatch):
    (tmp_path / "python").touch(0)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    status, _, errors = leadline("install", write_profile(tmp_path), "--user", USER)
    assert (status, commands) == (2, []) and "cannot run the Leadline" in errors


def test_a_tilde_is_the_home_of_the_service_and_never_all_writable(tmp_path, monkeypatch):
    home = tmp_path / "pi"
    home.mkdir()
    monkeypatch.setattr(Account, "chosen", lambda _: Account(pwd.getpwuid(os.geteuid()).pw_name, home))
    for survey, writable in (("~/lake", home / "lake"), ("~/surveys/lake", home / "surveys")):
        assert steps.install(write_profile(tmp_path, survey=survey), root=tmp_path).writable == [writable]


def test_the_service_is_never_root(monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    monkeypatch.setenv("SUDO_USER", USER)
    assert Account.chosen(None).name == USER
    monkeypatch.delenv("SUDO_USER")
    assert Account.chosen(None).name == "leadline"


def test_a_vehicle_that_would_set_off_at_boot_is_warned_of(tmp_path, leadline):
    profile = write_profile(tmp_path, "control = { set_mode = true, arm = true, auto_start = true }")
    assert "will arm and set off" in leadline("install", profile, "--root", tmp_path)[2]


@pytest.mark.parametrize(
    ("folder", "line", "options", "words"),
    [
        ("boat", "vehicle.sped_mps = 2", [], "did you mean 'speed_mps'"),
        ("boat", "area.file = 'lake.kml'", [], "lake.kml, which is not there"),
        ("boat", "", ["--user", "root"], "must not be privileged"),
        ("boat", "", ["--user", "no one"], "no such user"),
        ("two\nlines", "", [], "rename it"),
    ],
)
def test_bad_input_installs_nothing(tmp_path, leadline, commands, folder, line, options, words):
    status, out, errors = leadline("install", write_profile(tmp_path / folder, line), *options)
    assert (status, out, commands) == (2, "", []) and words in errors and errors.count("\n") == 1
    assert not list(tmp_path.rglob("leadline.service"))


def test_a_computer_without_systemd_is_told_so(tmp_path, leadline):
    (tmp_path / "computer/run/systemd/system").rmdir()
    status, _, errors = leadline("install", write_profile(tmp_path))
    assert status == 2 and "does not run systemd" in errors


def test_with_no_argument_it_installs_start_for_this_computer_only(tmp_path, leadline, commands):
    status, out, _ = leadline("install", "--root", tmp_path, "--user", USER)
    unit = settings_of(tmp_path / "etc/systemd/system/leadline.service")
    assert (status, commands) == (0, []) and "http://127.0.0.1:8642/" in out and "--host 0.0.0.0" in out
    assert unit["ExecStart"].endswith(' -m agent start "/var/lib/leadline" --host 127.0.0.1 --port 8642')
    assert unit["ReadWritePaths"] == '"/var/lib/leadline"'


def test_a_new_folder_is_made_for_the_user_and_the_page_is_named(boat, tmp_path, leadline, commands, monkeypatch):
    monkeypatch.setattr(address, "_own_addresses", lambda: ["192.0.2.7"])
    monkeypatch.setattr(address.socket, "gethostname", lambda: "boat.example.org")
    status, out, _ = leadline("install", f"{boat}/season/", "--user", USER, "--host", "0.0.0.0", "--port", 9000)
    assert status == 0 and "http://192.0.2.7:9000/ or http://boat.local:9000/" in out and "first visitor" in out
    assert commands == ["systemctl daemon-reload", "systemctl restart leadline.service"]
    unit = settings_of(tmp_path / "computer/etc/systemd/system/leadline.service")
    assert unit["ExecStart"].endswith(f' start "{boat}/season" --host 0.0.0.0 --port 9000')
    assert unit["ReadWritePaths"] == f'"{boat}/season"' and (boat / "season").owner() == USER

    (boat / "season/profile.toml").write_text("# half written")
    status, out, _ = leadline("install", boat / "season", "--host", "::1", "--json")
    assert status == 0 and json.loads(out)["user"] == USER and json.loads(out)["pages"] == ["http://[::1]:8642/"]

    (boat / "season/password").touch(0)
    status, _, errors = leadline("install", boat / "season")
    assert status == 2 and f"password: the user {USER} cannot read this" in errors


@needs_systemd
def test_the_unit_for_a_folder_is_valid(tmp_path, leadline):
    assert leadline("install", f"{tmp_path}/100% $HOME/", "--root", tmp_path, "--user", USER)[0] == 0
    unit = tmp_path / "etc/systemd/system/leadline.service"
    assert analyze("verify", unit) == (0, "") and '/100%% $$HOME" --host' in settings_of(unit)["ExecStart"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["boat/baot.toml"], "baot.toml"),
        (["boat/baot.toml/"], "baot.toml"),
        (["boat/boat.tmol"], "no such profile or folder"),
        (["boat/boat"], "no such profile or folder"),
        ([""], "is empty"),
        (["boat"], "to install boat.toml, name that file"),
        (["/"], "a folder of its own"),
        (["boat/boat.toml", "--host", "0.0.0.0"], "set web.host"),
        (["new/", "--host", "the boat"], "in numbers"),
        (["new/", "--port", "80"], "from 1024"),
        (["new/", "--port", "0"], "from 1024"),
    ],
)
def test_a_mistake_never_becomes_a_folder(tmp_path, leadline, commands, monkeypatch, arguments, words):
    write_profile(tmp_path / "boat")
    monkeypatch.chdir(tmp_path)
    before = set(tmp_path.rglob("*"))
    status, out, errors = leadline("install", *arguments, "--user", USER)
    assert (status, out, commands) == (2, "", []) and words in errors and errors.count("\n") == 1
    assert set(tmp_path.rglob("*")) == before
