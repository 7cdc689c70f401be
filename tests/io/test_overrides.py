"""What `--set`, `--vary` and `overrides` do to a case."""

import pytest

import fe_fatigue as ff
from fe_fatigue.errors import collect_warnings
from fe_fatigue.io.case import parse_case, read_source
from fe_fatigue.io.inputs import portable
from fe_fatigue.io.toml import override


@pytest.fixture
def case(plate, save):
    model = {"yield_stress": 200, "backstresses": [{"modulus": 5e4, "rate": 300}]}
    save({"youngs_modulus": 200_000, "hardness": 200, "plasticity": model}, "steel.toml")
    save({"youngs_modulus": 70_000, "tensile_strength": 400}, "light.toml")
    return save(plate | {"material": {"file": "steel.toml", "density": 5000, "regions": {"A": "steel.toml"}}})


def test_another_material_file_replaces_the_first_and_keeps_the_cases_own_keys(case):
    keys, folder, _ = read_source(case, {"material.poisson_ratio": 0.25})
    varied = parse_case(override(keys, {"material.file": "light.toml"}), folder, "")  # as a sweep does
    given = ff.load_case(case, {"material.poisson_ratio": 0.25, "material.file": "light.toml"})
    for material in (varied.material, given.material):
        assert (material.youngs_modulus, material.hardness) == (70_000, None)
        assert (material.density, material.poisson_ratio) == (5000, 0.25)
    region = ff.load_case(case, {"material.regions.A.file": "light.toml"}).material.regions["A"]
    assert region.youngs_modulus == 70_000
    light = ff.load_material(folder / "steel.toml", {"file": folder / "light.toml"})
    assert light.youngs_modulus == 70_000


def test_a_library_name_is_no_mere_label_for_another_materials_constants(case):
    curve = ff.load_material("S45C").strain_life
    for source, changes in ((case, {"material.file": ""}), (ff.load_case(case), {})):
        material = ff.load_case(source, {"material.name": "S45C", **changes}).material
        assert (material.strain_life, material.plasticity) == (curve, None)
    with collect_warnings() as warnings:
        ff.load_case(case, {"material.name": "S45C"})
    assert "steel.toml override those of the library's 'S45C'" in warnings[0]


def test_a_material_files_own_keys_can_be_changed_and_removed(case):
    changes = {"material.plasticity.backstresses.0.rate": 100, "material.hardness": ""}
    material = ff.load_case(case, changes).material
    assert (material.plasticity_table().backstresses[0].rate, material.hardness) == (100, None)


def test_a_removal_makes_no_table(plate):
    assert ff.load_case(plate, {"propagation.step": "", "scatter.seed": None}) == ff.load_case(plate)
    assert override({"events": [1, 2, 3]}, {"events.1": ""}) == {"events": [1, 3]}
    with pytest.raises(ff.InputError, match=r"cannot set 'mesh\.size\.x'"):
        ff.load_case(plate, {"mesh.size.x": 1})


@pytest.mark.parametrize("in_event", [False, True])
def test_a_case_that_is_handed_on_gains_no_scale(plate, save, in_event):
    load = {"axial": {"history": str(save("strain [microstrain]\n0\n900\n-900\n", "gauge.csv"))}}
    case = ff.load_case(plate | {"load": {"events": [{"name": "a", **load}]} if in_event else load})
    assert "scale" not in str(portable(case)[0]["load"])
    with pytest.raises(ff.InputError, match="a stress is needed"):
        ff.run(case, overrides={"title": "again"})
