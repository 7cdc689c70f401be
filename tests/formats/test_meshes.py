"""Users' meshes and geometry."""

import contextlib

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fe_fatigue as ff
from fe_fatigue.elements import element
from fe_fatigue.formats.read import read_mesh

DECK = """*Heading
*Part, name=A
*Node, nset=all
5000, 1., 1.
1000, 0., 0.
1005, 1., 0.
7, 0., 1.
8, 9., 9.
*Element, type=CPE4
3, 1000, 1005, 5000, 7
*Nset, nset=low, generate
1000, 1005, 5
*End Part
*part, name=B
*include, input=b.inp
*end part
*Assembly
*Instance, name=a-1, part=A
*End Instance
*Instance, name=b-1, part=B
10., 0., 0.
10., 0., 0., 10., 0., 1., 90.
*End Instance
*Nset, nset=top, instance=a-1
7, 5000
*Nset, nset=both
top, a-1.low
*Elset, elset=cell, instance=a-1
3,
*Surface, type=ELEMENT, name=right
cell, S2
*End Assembly
"""
INCLUDED = (
    "*node\n1,0,0\n2,2,0\n3,2,2\n4,0,2\n5,1,0\n6,2,1\n7,1,2\n8,0,1\n*element, type=cps8r,\n "
    "elset=b\n3,1,2,3,4,\n5,6,7,8\n"
)
HOLE = """
Point(1)={0,0,0,3};Point(2)={6,0,0,2};Point(3)={25,0,0,5};
Point(4)={25,100,0,9};Point(5)={0,100,0,9};Point(6)={0,6,0,2};
Line(1)={2,3};Line(2)={3,4};Line(3)={4,5};Line(4)={5,6};Circle(5)={6,1,2};
Curve Loop(1)={-5,-4,-3,-2,-1};Plane Surface(1)={1};
Physical Surface("PLATE")={1};Physical Surface("AGAIN")={1};
Physical Curve("Y")={1};Physical Curve("X")={4};Physical Curve("TOP")={3};Physical Curve("OUTER")={2,3};
"""
SUPPORTED = {"kind": "file", "fix": {"X": "x", "Y": "y"}, "loaded": "top"}
GROSS_KT = 2.452 * 50 / 38


def test_an_abaqus_assembly(save):
    save(INCLUDED, "b.inp")
    mesh = read_mesh(save(DECK, "deck.inp"))
    assert {kind: len(cells) for kind, cells in mesh.cells.items()} == {"quad": 1, "quad8": 1}
    assert len(mesh.points) == 12 and mesh.analysis == "plane-strain"
    assert mesh.points[mesh.cells["quad8"][0, 2], :2] == approx([8, 2])
    assert mesh.points[mesh.node_set("LOW", ""), 1].tolist() == [0, 0]
    assert mesh.points[mesh.node_sets["right"], 0].tolist() == [1, 1]
    assert len(mesh.node_sets["both"]) == 4


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decks")
    (folder / "b.inp").write_text(INCLUDED)
    return folder


def mutations(text):
    """The text with a few stretches replaced."""
    edits = st.lists(
        st.tuples(
            st.integers(0, len(text)),
            st.integers(0, 30),
            st.sampled_from(["", ",", "\n", "*", "9" * 25, "0", "x", "-", "nan", "=", ".", "1e308"]),
        ),
        max_size=4,
    )

    def apply(chosen):
        edited = text
        for start, length, new in chosen:
            edited = edited[:start] + new + edited[start + length :]
        return edited

    return edits.map(apply)


FRD = (
    "    2C"
    + " " * 60
    + "1\n"
    + "".join(
        f" -1{k + 1:10}" + "".join(f"{x:12.5E}" for x in p) + "\n"
        for k, p in enumerate(element("tetra").nodes)
    )
    + " -3\n    3C"
    + " " * 60
    + "1\n -1         1    3    0    1\n -2         1         2         3         4\n -3\n"
    + "  100CL  101 1.000000000           4                     0    1           1\n -4  STRESS      6    1\n"
    + "".join(
        f" -1{k + 1:10}" + "".join(f"{-x:12.5E}" for x in (10, 20, 30, 40, 50, 60)) + "\n" for k in range(4)
    )
    + " -3\n"
)


@settings(max_examples=400)
@given(st.one_of(st.tuples(st.just("a.inp"), mutations(DECK)), st.tuples(st.just("a.frd"), mutations(FRD))))
def test_a_damaged_file_gives_a_mesh_or_our_error(scratch, file):
    (scratch / file[0]).write_text(file[1])
    with contextlib.suppress(ff.InputError):
        assert np.isfinite(read_mesh(scratch / file[0]).points).all()


def test_frd_numbers_that_touch(save):
    case = ff.load_case(
        {"specimen": {"kind": "results", "file": str(save(FRD, "a.frd"))}, "material": "SM490"}
    )
    assert case.specimen.read(case.folder, ("axial",), case.material.elasticity).stress[0, 2].tolist() == [
        -10,
        -20,
        -30,
        -40,
        -50,
        -60,
    ]


def written_by_gmsh(script, path, **options):
    path.with_suffix(".geo").write_text(script + "\n")
    with ff.gmsh_session() as gmsh:
        gmsh.open(str(path.with_suffix(".geo")))
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(3)
        gmsh.write(str(path))
    return path


@pytest.mark.parametrize(
    "options",
    [
        {"MshFileVersion": 2.2},
        {"MshFileVersion": 4.1, "SaveAll": 1},
        {"Binary": 1, "RecombineAll": 1, "RecombinationAlgorithm": 0},
    ],
)
def test_a_gmsh_mesh_keeps_its_groups(tmp_path, options):
    path = written_by_gmsh(HOLE, tmp_path / "hole.msh", ElementOrder=2, MeshSizeFactor=0.2, **options)
    mesh = read_mesh(path)
    assert np.isin(mesh.node_sets["TOP"], mesh.node_sets["OUTER"]).all()
    assert len(mesh.element_sets["PLATE"]) == len(mesh.element_sets["AGAIN"]) == mesh.cell_count
    found = ff.kt({"specimen": SUPPORTED | {"file": str(path)}, "mesh": {"analysis": "plane-stress"}})
    assert found.kt["axial"] == approx(GROSS_KT, rel=0.01)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(ff.InputError, match="cut short"):
        read_mesh(path)


@pytest.mark.parametrize("suffix", [".msh", ".inp", ".vtk", ".vtu", ".xdmf"])
@pytest.mark.parametrize(("kind", "layers"), [("tetra10", ""), ("hexahedron20", "Layers{2};Recombine;")])
def test_mid_side_nodes_land_on_their_edges(tmp_path, suffix, kind, layers):
    script = f"Point(1)={{0,0,0}};Extrude{{1,0,0}}{{Point{{1}};{layers}}}"
    script += f"Extrude{{0,2,0}}{{Line{{1}};{layers}}}Extrude{{0,0,3}}{{Surface{{5}};{layers}}}"
    path = written_by_gmsh(
        script,
        tmp_path / f"box{'.vtk' if suffix in ('.vtu', '.xdmf') else suffix}",
        ElementOrder=2,
        SecondOrderIncomplete=1,
    )
    if path.suffix != suffix:
        raw = meshio.read(path)
        meshio.write(
            path := path.with_suffix(suffix), meshio.Mesh(raw.points, [(kind, raw.cells_dict[kind])])
        )
    mesh = read_mesh(path)
    cells, shape = mesh.points[mesh.cells[kind]], element(kind)
    assert element(shape.family).shape(shape.nodes)[0] @ cells[:, : shape.corners] == approx(cells, abs=1e-9)


def test_own_geometry_refines_and_grows_the_built_in_crack(save, plate, tmp_path):
    own = {
        "specimen": SUPPORTED | {"file": str(save(HOLE, "hole.geo")), "crack_plane": "Y"},
        "mesh": {"analysis": "plane-stress"},
    }
    assert ff.kt(own, preview=tmp_path / "sets.png").kt["axial"] == approx(GROSS_KT, rel=0.003)
    assert (tmp_path / "sets.png").stat().st_size > 10_000
    plate |= {
        "material": {"name": "SM490", "plasticity": {"model": "elastic"}},
        "propagation": {"final_length": 0.5},
        "mesh": {},
    }
    plate["load"]["nominal"] = "gross"
    ours, theirs = ff.run(plate), ff.run(plate | own)
    assert theirs.initiation.cycles == approx(ours.initiation.cycles, rel=0.1)
    assert theirs.propagation.cycles == approx(ours.propagation.cycles, rel=0.15)


@pytest.fixture
def bar(tmp_path):
    """A 2 x 10 x 3 mm block from a STEP file, held on three faces."""
    with ff.gmsh_session() as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 2, 10, 3)
        gmsh.model.occ.synchronize()
        gmsh.write(str(tmp_path / "bar.step"))
    sets = {"X": {"x": 0}, "Y": {"y": "min"}, "Z": {"z": [-1, 0]}, "END": {"y": "max"}, "SIDE": {"x": "max"}}
    specimen = {
        "kind": "file",
        "file": str(tmp_path / "bar.step"),
        "sets": sets,
        "fix": {"X": "x", "Y": "y", "Z": "z"},
        "refine": False,
    }
    return {
        "specimen": specimen,
        "material": {"youngs_modulus": 200_000, "plasticity": {"yield_stress": 300, "isotropic_modulus": 0}},
    }


@pytest.mark.parametrize(
    ("action", "stress"),
    [
        ({"force": [0, 600, 0]}, 100),
        ({"traction": [0, 100, 0]}, 100),
        ({"displacement": {"y": 0.005}}, 100),
        ({"displacement": {"y": 0.1}}, 300),
    ],
)
def test_forces_tractions_and_displacements(bar, action, stress):
    history = ff.solve(
        bar | {"load": {"cycles": 2, "channels": {"pull": {"set": "END", "max": 1, "ratio": -1, **action}}}}
    ).history
    assert history.stress[0, :, 1] == approx(stress, rel=1e-3) and history.stress[-1, :, 1] == approx(
        -stress, rel=1e-3
    )


def test_channels_out_of_phase(bar):
    wave = {"traction": 1.0, "max": 100, "ratio": -1}
    root = ff.solve(
        bar
        | {
            "load": {
                "solution": "elastic",
                "channels": {"a": wave | {"set": "END"}, "b": wave | {"set": "SIDE", "phase": 90}},
            }
        }
    ).root.trace
    assert np.hypot(root.stress[:, 0], root.stress[:, 1]) == approx(100)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"specimen.fix": {"Y": "y", "X": "x"}}, "too few supports: the part can move along z"),
        ({"specimen.loaded": "ENDS"}, "Did you mean 'END'"),
        ({"specimen.sets.END.y": 11}, "holds no part of the mesh"),
        ({"specimen.loaded": "Y"}, "does nothing"),
        ({"load.axial.max": 310}, "overload"),
        ({"mesh.analysis": "plane-stress"}, "3d"),
    ],
)
def test_a_faulty_model_names_its_cause(bar, overrides, cause):
    with pytest.raises((ff.InputError, ff.AnalysisError), match=cause):
        ff.solve(
            bar, overrides={"specimen.loaded": "END", "load.axial": {"max": 100, "ratio": 0}, **overrides}
        )


STRIP = (
    "*NODE\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n5,1,2\n6,0,2\n7,1,1\n8,0,1\n*ELEMENT,TYPE=CPS4\n11,1,2,3,4\n12,{}\n"
)


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        ("4,6,5,3", "element 12 .* is inverted"),
        ("8,7,5,6", "a piece of the mesh can move"),
        ("4,3,5,9", "node 9"),
    ],
)
def test_a_faulty_mesh_names_its_cause(save, nodes, cause):
    specimen = {
        "kind": "file",
        "file": str(save(STRIP.format(nodes), "s.inp")),
        "sets": {"A": {"y": 0}, "B": {"y": "max"}},
        "fix": {"A": "xy"},
        "loaded": "B",
    }
    with pytest.raises(ff.InputError, match=cause):
        ff.kt({"specimen": specimen})


def test_a_mesh_without_cells_says_so(save):
    with pytest.raises(ff.InputError, match="holds no 2D or 3D elements"):
        read_mesh(save("MeshVersionFormatted 2\nDimension 3\nVertices\n1\n0 0 0 1\nEnd\n", "a.mesh"))


def test_a_mesh_in_metres(save):
    specimen = SUPPORTED | {
        "file": str(
            save(HOLE + "Mesh.ScalingFactor=1;Dilate{{0,0,0},0.001}{Surface{1};}MeshSize{:}=0.002;", "m.geo")
        )
    }
    case = {"specimen": specimen, "mesh": {"analysis": "plane-stress"}}
    with pytest.warns(ff.FatigueWarning, match="specimen.units"):
        ff.kt(case)
    assert ff.kt(case, overrides={"specimen.units": "m"}).hot_spots["axial"] == approx([6, 0, 0], abs=0.2)


def test_a_singular_corner_says_that_it_does_not_converge(save):
    specimen = SUPPORTED | {"file": str(save(HOLE.replace("Circle(5)={6,1,2}", "Line(5)={6,2}"), "v.geo"))}
    with pytest.warns(ff.FatigueWarning, match="has not converged"):
        ff.kt({"specimen": specimen, "mesh": {"analysis": "plane-stress"}})


def test_a_geometry_may_not_run_commands(save, tmp_path):
    specimen = SUPPORTED | {"file": str(save(f'SystemCall "touch {tmp_path}/ran";' + HOLE, "s.geo"))}
    with pytest.raises(ff.InputError, match="SystemCall"):
        ff.kt({"specimen": specimen})
    assert not (tmp_path / "ran").exists()
