from typing import Literal

import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.configs.read_options import ReadOptions
from fusion_edge.configs.settings import Section, apply_overrides, read_toml, validate
from pydantic import Field, model_validator


class Vehicle(Section):
    speed_m_s: float = Field(10, gt=0)


class Market(Section):
    rule: Literal["clock", "paper"] = "paper"
    price: float | tuple[float, float] = 1.0
    sealed: bool = True

    @model_validator(mode="after")
    def ordered(self):
        if isinstance(self.price, tuple) and self.price[0] > self.price[1]:
            raise ValueError("the price range runs backwards")
        return self


class Scenario(Section):
    rounds: int = 1
    market: Market = Market()
    vehicles: tuple[Vehicle, ...] = ()
    data: ReadOptions = ReadOptions()


TOML = 'name = "Zürich"\n[market]\nprice = 1.5\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_toml_reads_alike_in_any_unicode_encoding_and_line_end(saved, encoding, line_end):
    path = saved(TOML.replace("\n", line_end).encode(encoding))
    assert read_toml(path) == {"name": "Zürich", "market": {"price": 1.5}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a = 1\nb = 1,5\n", "line 2.*Write numbers as 1.5"),
        ("a = 1\na = 2\n", "line 2.*set twice"),
        ("a = \u201cx\u201d\n", "line 1.*straight quotes"),
        ('a = "C:\\Users\\x"\n', "single quotes"),
        ("a = True\n", "lower case"),
        ("a = fusion\n", "needs quotes"),
        ("a = 1\nb = [1,\n", "line 2"),
        ('a = 1\nb = "é"\n'.encode("cp1252"), "line 2: this is not UTF-8"),
        pytest.param("a = " + "[" * 5000, "nested too deeply", id="deep"),
        pytest.param("#" * 2_000_001, "the limit is", id="large"),
    ],
)
def test_broken_toml_is_refused_with_its_line_and_a_fix(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_toml(saved(content))


def test_overrides_are_toml_or_plain_text_and_leave_their_input_alone():
    data = {"market": {"price": 1}}
    settings = ["market.price = [1, 2]", "market.rule=clock", "a.b.c=true", "path=x=y.csv", "two=1\nb=2"]
    assert apply_overrides(data, settings) == {
        "market": {"price": [1, 2], "rule": "clock"},
        "a": {"b": {"c": True}},
        "path": "x=y.csv",
        "two": "1\nb=2",
    }
    assert data == {"market": {"price": 1}}


@pytest.mark.parametrize("setting", ["rounds", "=1", "a..b=1", "rounds.x=1"])
def test_a_malformed_override_is_refused(setting):
    with pytest.raises(InputError, match="--set"):
        apply_overrides({"rounds": 1}, [setting])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"ruonds": 1}, "ruonds is not a known key. Did you mean rounds?"),
        ({"Rounds": 1}, "Did you mean rounds?"),
        ({"market": {"rounds": 1}}, "market.rounds is not a known key. Did you mean rounds?"),
        ({"rule": "clock"}, "Did you mean market.rule?"),
        (
            {"vehicles": [{}, {"speed": 1}]},
            "vehicles[1].speed is not a known key. Did you mean vehicles.speed_m_s?",
        ),
        ({"market": {"zzz": 1}}, "The keys here are rule, price, sealed."),
        (
            {"market": {"rule": "Clok"}},
            "market.rule = 'Clok': should be 'clock' or 'paper'. Did you mean 'clock'?",
        ),
        ({"vehicles": [{"speed_m_s": -1}]}, "vehicles[0].speed_m_s = -1: should be greater than 0."),
        ({"rounds": True}, "rounds = true: should be a number"),
        ({"rounds": 1.5}, "rounds = 1.5: should be a whole number."),
        ({"market": {"price": [1, True]}}, "should be a number, not true or false"),
        ({"market": {"price": [1, "x"]}}, "market.price[1] = 'x': should be a number."),
        ({"market": {"price": float("nan")}}, "market.price = nan: should be a finite number"),
        ({"market": {"price": [2, 1]}}, "market: the price range runs backwards."),
        ({"market": 3}, "market = 3: should be a section"),
        ({"data": {"encoding": "hex"}}, "data.encoding = 'hex': is not a known text encoding"),
        ({"data": {"time_zone": "../x"}}, "is not a known time zone"),
        ({"\x1b[2J": 1}, r"'\x1b[2J' is not a known key"),
    ],
)
def test_a_bad_setting_is_named_with_its_source_value_and_cause(data, message):
    with pytest.raises(InputError) as caught:
        validate(Scenario, data, "my.toml")
    assert str(caught.value).startswith("my.toml: ")
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


def test_all_problems_are_told_at_once():
    with pytest.raises(InputError, match=r"2 problems\n.*rounds.*\n.*sealed"):
        validate(Scenario, {"rounds": "x", "market": {"sealed": 7}}, "my.toml")


def test_good_settings_pass():
    data = {"market": {"price": [1, 2], "sealed": False}, "data": {"sheet": 2024}}
    scenario = validate(Scenario, data, "my.toml")
    assert (scenario.market.price, scenario.market.sealed, scenario.data.sheet) == ((1, 2), False, "2024")
