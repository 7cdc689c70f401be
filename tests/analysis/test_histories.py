"""What a history's unit means to the load that it drives."""

import numpy as np
import pytest
from pytest import approx

import fe_fatigue as ff
from fe_fatigue.analysis.calibration import Curve
from fe_fatigue.analysis.histories import read_channel
from fe_fatigue.analysis.loading import schedule_of
from fe_fatigue.errors import collect_warnings

VALUES = np.array([0, 3, -2])


@pytest.fixture
def read(plate, save):
    def values(heading, **keys):
        channel = {"history": str(save(f"{heading}\n0\n3\n-2\n", "history.csv")), **keys}
        load = {"channels": {"pull": channel}} if "set" in keys else {"axial": channel}
        case = ff.load_case(plate | {"load": load})
        return read_channel(case, *next(iter(case.load.applied.items())))

    return values


def test_a_nominal_stress_needs_a_stress_or_a_scale(read):
    assert read("stress [GPa]") == approx(1000 * VALUES)
    assert read("force [kN]", scale=11.2) == approx(11.2 * VALUES)
    assert read("force [kN]", scale=1) == approx(VALUES)
    with pytest.raises(ff.InputError, match="scale of the load 'axial', the MPa for each kN"):
        read("force [kN]")


def test_a_force_takes_its_unit_once(read):
    with collect_warnings() as warnings:
        assert read("load [kN]", set="END", force=[0, 1]) == approx(1000 * VALUES)
        assert read("load [kN]", set="END", force=[0, 1], scale=1000) == approx(1000 * VALUES)
        assert read("load [kN]", set="END", force=[0, 1000]) == approx(VALUES)
        assert read("load [N]", set="END", force=[0, 0.5]) == approx(VALUES)
        assert read("stroke [in]", set="END", displacement={"y": 1}) == approx(25.4 * VALUES)
        assert not warnings
        assert read("load [kN]", set="END", force=[0, 0.5]) == approx(VALUES)
        assert "= 1000" in warnings[0]
    with pytest.raises(ff.InputError, match="holds strain"):
        read("gauge [microstrain]", set="END", force=[0, 1])


def test_a_calibration_reads_ranges_as_twice_the_amplitude(plate, save):
    rows = "480,110000\n430,260000\n380,640000\n340,1900000\n"
    case = ff.load_case(plate)
    laws = [
        Curve.read(str(save(f"{heading},N\n{rows}", "tests.csv")), case, -1, columns, None).law.coefficient
        for heading, columns in [("S", None), ("stress range", None), ("S", {"range": "S"})]
    ]
    assert laws[1:] == approx([laws[0] / 2] * 2)


def test_turning_a_force_round_does_not_hide_its_unit(read):
    with collect_warnings() as warnings:
        assert read("load [kN]", set="END", force=[0, 1], scale=-1) == approx(-VALUES)
    assert "= -1000" in warnings[0]


def test_a_load_in_small_numbers_keeps_its_turns(plate):
    ramp, ripple = np.linspace(0, 1e9, 20_000), 1e-3 * (np.arange(20_000) % 2)
    channels = {
        "bend": {"set": "END", "moment": [0, 0, 1], "history": ramp.tolist()},
        "push": {"set": "END", "displacement": {"y": 1}, "history": ripple.tolist()},
    }
    assert len(schedule_of(ff.load_case(plate | {"load": {"channels": channels}})).times) == 20_000
