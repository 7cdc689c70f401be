"""What a case takes from a file: which frames, which strain, and whether the analysis was elastic."""

import subprocess
import tomllib

import numpy as np
import pytest
from pytest import approx

import fe_fatigue as ff
from fe_fatigue.study.inspection.files import describe as describe_any
from fe_fatigue.study.inspection.results import describe
from fe_fatigue.tensors import IDENTITY, deviator

PULL = np.eye(6)[1]


@pytest.fixture
def frd(write, tmp_path):
    """A brick under (step, type of analysis, stress, further fields) for each frame."""

    def written(*frames):
        full = [
            (step, kind, {"STRESS": level * PULL} | (more[0] if more else {}))
            for step, kind, level, *more in frames
        ]
        full = [
            (s, k, {n: np.broadcast_to(v, (8, np.shape(v)[-1])) for n, v in f.items()}) for s, k, f in full
        ]
        return write.frd(tmp_path / "a.frd", *write.block(1, 1, 1), full)

    return written


def levels(history):
    return history.stress[:, 0, 1].tolist()


def test_a_step_is_read_at_its_end_and_a_released_case_is_told(frd, read):
    file = frd((1, 0, 50), (1, 0, 100), (2, 0, 150), (2, 0, 200))

    def unit(step, increment=None, **keys):
        return read(file, True, cases={"axial": {"step": step, "increment": increment}}, **keys)

    assert levels(unit(1)) == [100] and "increment 2 of 2" in unit(1).notes and not unit(1).warnings
    assert levels(unit(2)) == [200] and 'specimen.count = "frames"' in unit(2).warnings
    assert levels(unit(2, count="frames")) == [100] and not unit(2, count="steps").warnings
    assert levels(unit(4)) == [200] and "count their 4 frames" in unit(4).notes
    assert levels(unit(2, 1)) == [150]
    with pytest.raises(ff.InputError, match="steps 1 to 2"):
        unit(5)


def test_steps_keep_the_solvers_numbers(frd, read):
    assert levels(read(frd((2, 0, 100), (3, 0, 200)), True, cases={"axial": {"step": 2}}, count="steps")) == [
        100
    ]


def test_a_step_without_stress_is_left_out_and_said(write, read, tmp_path):
    stress = np.tile(100 * PULL, (8, 1))
    frames = [(1, 0, {"NDTEMP": stress[:, :1]}), (2, 0, {"STRESS": stress}), (3, 0, {"STRESS": -stress})]
    found = read(write.frd(tmp_path / "a.frd", *write.block(1, 1, 1), frames))
    assert levels(found) == [100, -100] and "from step 1 on, lack a stress" in found.warnings


def test_the_first_loading_is_no_part_of_the_cycle(frd, read):
    file = frd((1, 0, 75), (1, 0, 300), (2, 0, 250), (2, 0, 200), (3, 0, 250), (3, 0, 300))
    assert levels(read(file)) == [300, 250, 200, 250, 300]
    assert levels(read(file, steps=[2, 3], count="steps")) == [250, 200, 250, 300]
    assert levels(read(file, count="frames"))[0] == 75
    assert levels(read(frd((1, 1, 300), (1, 1, -300), (1, 1, 10)), steps=[1], count="steps")) == [
        300,
        -300,
        10,
    ]
    assert "only ramps" in read(frd((1, 0, 100), (1, 0, 200))).warnings


@pytest.mark.parametrize(
    ("analysis", "more", "word"), [(2, {}, "mode"), (4, {}, "buckling"), (1, {"STRESSI": PULL}, "harmonic")]
)
def test_shapes_stay_out_of_a_cycle(frd, read, analysis, more, word):
    file = frd((1, 0, 300), (2, 0, -300), (3, analysis, 900, more), (3, analysis, 800, more))
    found = read(file)
    assert levels(found) == [300, -300] and f"Step 3 holds {word}" in found.notes + found.warnings
    with pytest.raises(ff.InputError, match=word):
        read(file, steps=[1, 3])
    with pytest.raises(ff.InputError, match=word):
        read(file, True, cases={"axial": {"step": 3}})
    assert levels(read(file, True, cases={"axial": {"step": 3, "increment": 2}})) == [800]


@pytest.mark.parametrize("saved", ["both", "total", "named"])
def test_the_thermal_strain_is_taken_out(frd, read, steel, saved):
    strain = steel.strain(450 * PULL) + 3e-3 * deviator(PULL)
    fields = [
        {"TOSTRAIN": sign * strain + heat * IDENTITY}
        | ({} if saved == "total" else {"MESTRAIN": sign * strain})
        for sign, heat in ((1, 0), (-1, 2e-3))
    ]
    keys = {"strain": "TOSTRAIN"} if saved == "named" else {}
    found = read(frd((1, 0, 450, fields[0]), (2, 0, -450, fields[1])), **keys)
    assert found.strain[:, 0] == approx(np.array([strain, -strain]), abs=1e-7) and not found.needs_notch_rule
    assert not found.warnings if saved == "both" else "thermal" in found.warnings


@pytest.mark.parametrize(("modulus", "poisson"), [(206000, 0.3), (190000, 0.33), (215000, 0.27)])
def test_an_elastic_analysis_is_corrected_whatever_it_saves(frd, read, modulus, poisson):
    strain = ff.Elasticity(modulus, poisson).strain(600 * PULL)
    file = frd((1, 0, 600, {"TOSTRAIN": strain}), (2, 0, -600, {"TOSTRAIN": -strain}))
    assert read(file).needs_notch_rule and not read(file).warnings
    assert read(file, elastic=False).strain[0, 0] == approx(strain, abs=1e-7)


def test_strains_of_another_material_draw_a_warning(frd, read):
    strain = ff.Elasticity(70000, 0.33).strain(100 * PULL)
    found = read(frd((1, 0, 100, {"TOSTRAIN": strain}), (2, 0, 50, {"TOSTRAIN": strain / 2})))
    assert "do not match" in found.warnings and "expansion" not in found.warnings and found.needs_notch_rule


def test_plastic_stresses_are_never_taken_as_elastic_in_silence(frd, read, steel):
    file = frd((1, 0, 400, {"PE": [0.01]}), (2, 0, -400, {"PE": [0.03]}))
    with pytest.raises(ff.InputError, match=r"specimen\.elastic"):
        read(file)
    assert read(file, elastic=True).needs_notch_rule
    assert "has yielded" in read(file, True, cases={"axial": {"step": 1}}).warnings
    file = frd((1, 0, 400, {"TOSTRAIN": steel.strain(400 * PULL) + 2e-3 * deviator(PULL)}))
    assert "has yielded" in read(file, True).warnings


def test_the_elastic_part_is_not_the_strain_of_a_plastic_analysis(write, read, steel, tmp_path):
    files, stress = [], np.tile(400 * PULL, (8, 1))
    for sign in (1, -1):
        fields = {"S": sign * stress, "EE": sign * steel.strain(stress), "PEEQ": np.full(8, 0.01)}
        files.append(write.vtu(tmp_path / f"{sign}.vtu", *write.block(1, 1, 1), **fields))
    with pytest.raises(ff.InputError, match="'PEEQ' shows that the analysis was plastic"):
        read(files)


@pytest.mark.parametrize(("unit", "size"), [("kN/mm^2", 1e3), ("kgf/mm2", 9.80665), ("bar", 0.1)])
def test_a_field_may_be_in_any_unit_that_a_table_may(write, read, tmp_path, unit, size):
    fields = {f"stress [{unit}]": np.tile(300 / size * PULL, (8, 1))}
    assert levels(read(write.vtu(tmp_path / "a.vtu", *write.block(1, 1, 1), **fields), True)) == approx([300])


def test_the_unit_of_a_med_mesh_is_used_once_and_shown(write, read, tmp_path):
    points, cells = write.block(1, 1, 1)
    mesh = write.med(tmp_path / "a.med", points / 1000, cells, [], unit="m")
    table = write.table(
        tmp_path / "a.csv", "node,S11,S22,S33,S12,S13,S23", *np.ones((7, 1)) * np.arange(1, 9)
    )
    for units in ({}, {"length": "m"}):
        assert read(table, True, mesh=str(mesh), units=units).mesh.extent == approx(10)
    found = describe_any(mesh.rename(tmp_path / "a.rmed"))
    assert found.facts["units"] == "m" and "units" not in found.case


def test_strains_are_added_from_their_parts_and_engineering_shears_are_found(write, read, steel, tmp_path):
    points, cells = write.block(3, 1, 1)
    stress = (1 + points[:, :1] / 10) * [50, 0, 0, 60, 0, 0]
    plastic = (points[:, :1] == 30) * 1e-5 * deviator(stress)
    strain = steel.strain(stress) + plastic

    def history(fields, **keys):
        signed = [{n: sign * v for n, v in {"stress": stress, **fields}.items()} for sign in (1, -1)]
        return read(
            [write.vtu(tmp_path / f"{k}.vtu", points, cells, **f) for k, f in enumerate(signed)], **keys
        )

    for fields in (
        {"plastic_strain": plastic},
        {"ElasticStrain": strain - plastic, "PlasticStrain": plastic},
    ):
        assert history(fields).strain[0] == approx(strain) and not history(fields).warnings
    doubled = {"strain": strain * (2 - IDENTITY)}
    assert history(doubled).strain[0] == approx(strain) and "engineering" in history(doubled).warnings
    assert not history(doubled, shear="engineering").warnings
    abaqus = dict(zip(["LE11", "LE22", "LE33", "LE12", "LE23", "LE13"], doubled["strain"].T, strict=True))
    assert history(abaqus).strain[0] == approx(strain) and not history(abaqus).warnings


def test_calculix_with_increments_heat_and_modes(write, read, tool, tmp_path):
    points, cells = write.block(1, 1, 1)
    held = "*NSET,NSET=TOP\n3,4,7,8\n*NSET,NSET=ALL,GENERATE\n1,8\n*ELSET,ELSET=E\n1\n"
    held += "*BOUNDARY\n1,1,3\n2,1,2\n5,2,2\n6,2,2\n"
    material = "*MATERIAL,NAME=M\n*ELASTIC\n206000,0.3\n*DENSITY\n7.8e-9\n*EXPANSION\n1.2e-5\n"
    start = "*SOLID SECTION,ELSET=E,MATERIAL=M\n*INITIAL CONDITIONS,TYPE=TEMPERATURE\nALL,0\n"
    steps = "".join(
        f"*STEP,NLGEOM\n*STATIC,DIRECT\n0.5,1\n*CLOAD\nTOP,2,{force}\n"
        f"*TEMPERATURE\nALL,{heat}\n*EL FILE\nS,E\n*END STEP\n"
        for force, heat in ((15000, 0), (5000, 100))
    )
    job = write.deck(tmp_path / "job.inp", points, cells, np.arange(1, 9))
    job.write_text(job.read_text() + held + material + start + steps + "*STEP\n*FREQUENCY\n2\n*END STEP\n")
    subprocess.run([tool("ccx"), "job"], cwd=tmp_path, check=True, capture_output=True)
    found = read(tmp_path / "job.frd")
    assert levels(found) == approx([600, 400, 200], rel=0.005) and found.needs_notch_rule


def test_the_case_that_inspect_prints_runs(write, frd, tmp_path):
    points, cells = write.block(1, 1, 1)
    values, labels = np.tile(300 * PULL, (8, 1)), np.arange(1, 9)
    write.deck(tmp_path / "t.inp", points, cells, labels)
    files = [
        write.vtu(tmp_path / "a.vtu", points / 1e3, cells, Cauchy=1e6 * values),
        write.med(tmp_path / "a.rmed", points, cells, [0 * values, values], "ELGA"),
        write.table(tmp_path / "t.csv", "Node Label,S11,S22,S33,S12,S13,S23", labels, values),
        frd((1, 0, 150), (1, 0, 300), (2, 0, -300), (3, 2, 5000)),
    ]
    lives = [ff.run(tomllib.loads(describe(file).case)).life.cycles for file in files]
    assert lives[0] and lives == approx([lives[0]] * 4, rel=1e-3)
    facts = describe(files[-1]).summary()
    assert [(step["kind"], step["frames"]) for step in facts["steps"]] == [
        ("load", 2),
        ("load", 1),
        ("mode", 1),
    ]
    assert facts["stress"]["von_mises"]["max"] == approx(300) and facts["cells"] == {"hexahedron": 1}


def test_a_mesh_alone_is_no_result(write, read, tmp_path):
    points, cells = write.block(1, 1, 1)
    bare = write.frd(tmp_path / "a.frd", points, cells, [])
    tagged = write.vtu(tmp_path / "a.vtu", points, cells, tag=np.arange(8))
    history = write.table(tmp_path / "a.csv", "time,sxx,syy,sxy", np.ones((3, 4)))
    assert [
        describe(f) for f in (bare, tagged, history, write.med(tmp_path / "a.med", points, cells, []))
    ] == [None] * 4
    with pytest.raises(ff.InputError, match="a mesh, but no results"):
        read(bare)
