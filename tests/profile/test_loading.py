"""A profile as people save it, and what they are told when it is wrong."""

import hashlib
import tomllib
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.errors import InputError
from agent.profile import load_profile
from agent.profile.loading import read_signing_key

GOOD = """\
[survey]
folder = "surveys/Müritz"

[link]
address = "/dev/ttyACM0"

[area]
file = "lake.kml"

[vehicle]
speed_mps = 1.5

[budget]
minutes = 30

[[sensors]]
type = "ping"
name = "sonar"
port = "/dev/ttyUSB0"

[[sensors]]
type = "modbus"
name = "probe"
port = "/dev/ttyUSB1"
registers = [{ quantity = "turbidity", address = 0 }]
"""


def load(folder, text, encoding="utf-8"):
    (folder / "boat.toml").write_bytes(text.encode(encoding))
    return load_profile(folder / "boat.toml")


def test_paths_count_from_the_profile_and_nothing_is_commanded_by_default(tmp_path):
    profile = load(tmp_path, GOOD.replace("lake.kml", "~/lake.kml"))
    assert (profile.survey.folder, profile.area.file) == (tmp_path / "surveys/Müritz", Path.home() / "lake.kml")
    assert profile.quantity == "depth" and not any(profile.control.model_dump().values())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_it_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    assert load(tmp_path, GOOD.replace("\n", line_end), encoding) == load(tmp_path, GOOD)


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("speed_mps", "sped_mps", ["'vehicle.sped_mps'", "did you mean 'speed_mps'"]),
        ("speed_mps", "speed", ["'vehicle.speed'", "did you mean 'speed_mps'"]),
        ('address = "/', 'Adress = "/', ["'link.Adress'", "did you mean 'address'"]),
        ("[vehicle]", "[vehical]", ["'vehical'", "did you mean 'vehicle'"]),
        ("[[sensors]]", "[[sensor]]", ["did you mean 'sensors'"]),
        ("speed_mps", "margin_m", ["'vehicle.margin_m'", "[area]"]),
        ("speed_mps", "draft_m", ["'vehicle.draft_m'", "[[sensors]]"]),
        ('name = "sonar"', 'name = "sonar"\nsentence = "DPT"', ["'sensors[1].sentence'", "nmea"]),
        ('name = "probe"', 'name = "probe"\nlatency = 1', ["'sensors[2].latency'", "did you mean 'latency_s'"]),
        ("address = 0", "adress = 0", ["'sensors[2].registers[1].adress'", "did you mean 'address'"]),
        ("address = 0", "address = 0, format = 'float'", ["sensors[2].registers[1].format", "'float32'"]),
        ('"ping"', '"Ping2"', ["sensors[1].type", "did you mean 'ping'"]),
        ('type = "ping"', "", ["sensors[1].type is missing"]),
        ('port = "/dev/ttyUSB0"', "", ["sensors[1].port is missing", "/dev/serial/by-id"]),
        ('[link]\naddress = "/dev/ttyACM0"', "", ["[link] is missing"]),
        ("minutes = 30", "", ["budget", "distance_m, minutes"]),
        ("/dev/ttyACM0", "COM3", ["link.address", "udpin:HOST:PORT"]),
        ("1.5", "-1", ["vehicle.speed_mps = '-1'", "0.2"]),
        ("1.5", "nan", ["vehicle.speed_mps", "finite"]),
        ("speed_mps = 1.5", "min_depth_m = true", ["vehicle: min_depth_m", "give it a value"]),
        ("1.5", '"3 knots"', ["vehicle.speed_mps = '3 knots'", "number"]),
        ("1.5", "1,5", ["line 11", "with a point"]),
        ('"lake.kml"', "“lake.kml”", ["line 8", "straight double quotes"]),
        ('"lake.kml"', r'"C:\Users\lake.kml"', ["line 8", "backslash"]),
        ("minutes = 30", "minutes = 30\nminutes = 40", ["line 15", "twice"]),
        ("[budget]", "[vehicle]\n[budget]", ["line 13", "twice"]),
        ('"lake.kml"', '"lake.kml"\nfence = true', ["area", "not both"]),
        ('"lake.kml"', '"lake.kml"\nhome = [13.0]', ["area.home"]),
        ('"lake.kml"', '"lake.kml"\nhome = [152.0, 13.0]', ["[latitude, longitude]"]),
        ('"lake.kml"', '"lake.kml"\nkeep_out = "pier.kml"', ["area.keep_out", "brackets"]),
        ('"lake.kml"', '"~nobody-here/lake.kml"', ["area.file", "home"]),
        ('"lake.kml"', r'"lake\u0000.kml"', ["area.file"]),
        ('"surveys/Müritz"', '""', ["survey.folder"]),
        ("[survey]", "```toml\n[survey]", ["line 1", "copied from a page"]),
        ("= 30", "=\xa030", ["line 14", "copied from a page"]),
        ('"probe"', '"probe #2"', ["sensors[2].name", "letters, digits"]),
        ('"probe"', '"sonar"', ["same name"]),
        ("ttyUSB1", "ttyACM0", ["two devices have the port /dev/ttyACM0"]),
        ('"sonar"', '"sonar"\nsound_speed_mps = 148', ["sensors[1].sound_speed_mps", "1300"]),
        ('"sonar"', '"sonar"\nsound_speed_mps = "measure"', ["sensors[1].sound_speed_mps", "measured"]),
        ("[link]", "quantity = 'turbidty'\n[link]", ["survey.quantity", "did you mean 'turbidity'"]),
        ("[link]", "[control]\narm = true\n[link]", ["control", "set_mode = true"]),
    ],
)
def test_one_line_names_the_file_the_place_and_the_mend(tmp_path, right, wrong, words):
    assert right in GOOD
    with pytest.raises(InputError) as refusal:
        load(tmp_path, GOOD.replace(right, wrong, 1))
    path, _, message = str(refusal.value).partition(": ")
    assert path == str(tmp_path / "boat.toml") and "\n" not in message
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is missing"),
        (GOOD.partition("[[sensors]]")[0], "[[sensors]]"),
        (GOOD.rpartition("[[sensors]]")[0].replace("[[sensors]]", "[sensors]"), "double brackets"),
        ("#" * 300_000, "over the limit"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("a = " + "9" * 5000, "not valid TOML"),
        ("\0\1\2\3" * 50, "not a text file"),
    ],
    ids=["empty", "no sensor", "single brackets", "huge", "deep", "long number", "binary"],
)
def test_what_is_no_profile(tmp_path, text, words):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, text)
    assert words in str(refusal.value)


VALUES = st.recursive(
    st.booleans() | st.integers(-9, 10**6) | st.floats() | st.text(max_size=5) | st.dates(),
    lambda values: st.lists(values, max_size=3) | st.dictionaries(st.sampled_from(["type", "name", "x"]), values),
    max_leaves=4,
)


@settings(max_examples=25)
@given(value=VALUES)
def test_any_value_in_any_place_is_taken_or_refused_in_words(tmp_path_factory, value):
    folder = tmp_path_factory.getbasetemp()
    places = [("link",), ("sensors",), ("dwell",), ("area", "home"), ("survey", "folder"), ("sensors", 0)]
    for *steps, key in [*places, *(("sensors", 1, key) for key in ("type", "registers", "sound_speed_mps"))]:
        table = tables = tomllib.loads(GOOD)
        for step in steps:
            table = table[step]
        table[key] = value
        try:
            assert load(folder, tomli_w.dumps(tables)).sensors
        except InputError as error:
            assert len(str(error).splitlines()) == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_signing_key_is_its_digits_or_its_passphrase(tmp_path, encoding):
    key, path = hashlib.sha256(b"lead and line").digest(), tmp_path / "key"
    for text in ("lead and line", key.hex(), key.hex().upper()):
        path.write_bytes(f"{text}\r\n".encode(encoding))
        assert read_signing_key(path) == key
    path.write_text("\n")
    with pytest.raises(InputError, match="empty"):
        read_signing_key(path)
