"""The profile's reference page."""

import re

from agent.profile import Profile, load_profile
from agent.profile.base import BaseProfile
from agent.profile.loading import models_in
from docs.profile_reference import PAGE, reference


def fields_of(model):
    for field in model.model_fields.values():
        for inner in models_in(field.annotation):
            yield from inner.model_fields.items()
            yield from fields_of(inner)


def test_the_page_is_current():
    assert PAGE.read_text("utf-8") == reference(), "run: python docs/profile_reference.py"


def test_every_key_is_on_it_with_its_meaning():
    rows = set(re.findall(r"(?m)^\| `(\w+)` \|.*\| ([^|]+) \|$", reference()))
    keys = {(key, field.description) for model in (Profile, BaseProfile) for key, field in fields_of(model)}
    assert {(key, meaning) for key, meaning in keys if key != "type"} == rows


def test_its_example_is_a_profile(tmp_path):
    (tmp_path / "boat.toml").write_text(reference().split("```")[1].removeprefix("toml"))
    assert load_profile(tmp_path / "boat.toml").quantity == "depth"
