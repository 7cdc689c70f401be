"""The report's section on what was given, and on what was taken for granted."""

from collections.abc import Iterator, Mapping
from typing import Any

from fe_fatigue.analysis.outside import Outside
from fe_fatigue.analysis.result import Result
from fe_fatigue.fatigue.welds import SURVIVAL, NotchStress
from fe_fatigue.io.case import Case
from fe_fatigue.io.toml import format_toml
from fe_fatigue.materials.material import Material
from fe_fatigue.report.page import Section
from fe_fatigue.report.words import (
    criterion_name,
    held,
    key_name,
    listed,
    load_in_words,
    selection_in_words,
    sentence,
)
from fe_fatigue.specimen import abilities

_METHODS = {
    "plastic": "Small-strain incremental solution; the life is read from the last cycle.",
    "elastic": "Elastic unit solutions, scaled and added.",
    "outside": "The stresses come from another solver's file.",
}
_READ = {"surface": "at the surface", "point": "at a depth", "line": "as the mean down to a depth"}
_ELEMENTS = {"tetra": "tetrahedra", "hexahedron": "hexahedra", "quad": "quadrilaterals"}
#: A history written out in the case can be long.
_MOST_CODE = 20_000

Row = tuple[str, str]


def inputs_section(result: Result, summary: Mapping[str, Any]) -> Section:
    case, given = result.case, summary["case"]
    rows = [
        *_part(case, given["specimen"], summary["solution"]),
        *_material("Material", case.material),
        *(
            row
            for name, own in (case.material.regions or {}).items()
            for row in _material(f"Material of {name}", own)
        ),
        *_loads(case),
        *(_criterion(result, given["initiation"]) if result.initiation else ()),
        *_method(case, given),
    ]
    code = format_toml(given)
    return Section(
        "Inputs and assumptions",
        rows=[{"Input": name, "Value": sentence(value)} for name, value in rows if value],
        points=[*_solved(result, summary), *result.notes, *_meaning(result)],
        code=code[:_MOST_CODE] + "\n... result.json has the rest." * (len(code) > _MOST_CODE),
    )


def _part(case: Case, specimen: Mapping[str, Any], solved: Mapping[str, Any]) -> Iterator[Row]:
    keys = dict(specimen)
    if "file" in keys:  # most of its keys say how to read it, and a solid takes no thickness
        changed = case.specimen.model_dump(exclude_defaults=True)
        keys = {key: value for key, value in keys.items() if key in changed}
        keys |= {} if str(solved.get("analysis")).startswith("plane") else {"thickness": None}
    kind, sets, fixed = (keys.pop(key, {}) for key in ("kind", "sets", "fix"))
    files = keys.pop("file", None)
    source = listed({"from": files}) if files else kind.replace("-", " ")
    yield "Part", "; ".join(filter(None, [source, listed(keys)]))
    for name, selection in sets.items():
        yield f"Set {name}", selection_in_words(selection)
    for name, directions in fixed.items():
        yield f"Support {name}", held(directions)
    if not abilities(case.specimen).uniform:
        kinds = ", ".join(_element(kind) for kind in solved["element_types"])
        analysis = solved.get("analysis", "as in the file").replace("-", " ").replace("3d", "3D")
        yield "Mesh", f"{solved['elements']:,} elements ({kinds}) and {solved['nodes']:,} nodes; {analysis}"


def _element(kind: str) -> str:
    family = kind.rstrip("0123456789")
    return f"{kind.removeprefix(family)}-node " * (family != kind) + _ELEMENTS.get(family, f"{family}s")


def _material(title: str, material: Material) -> Iterator[Row]:
    curves = {"cyclic_curve": "cyclic curve", "strain_life": "strain-life curve"}
    apart = {"name", "source", "derived", "regions", "plasticity", "swt_life", "paris", "density", *curves}
    keys = material.model_dump(exclude=apart) | {"model": material.model_name}
    keys |= {"model": None, "taken as": "elastic"} if material.model_name == "elastic" else {}
    yield title, f"{material.name or 'as given'}: {listed(keys)}"
    for key, name in curves.items():
        if curve := getattr(material, key):
            yield f"Its {name}", listed(curve.model_dump())
    if law := material.swt_life:
        yield "Its SWT curve", f"SWT = {law.coefficient:.4g} N^{law.exponent:.4g} MPa"
    if paris := material.paris:
        rate = f"Paris's law, da/dN = {paris.C:.3g} dK^{paris.m:g} mm a cycle"
        yield "Its crack growth", f"{rate}; {listed({'threshold': paris.threshold})}"
    yield "Its source", material.source
    yield "Derived, not measured", ", ".join(key_name(key).replace(".", ": ") for key in material.derived)


def _loads(case: Case) -> Iterator[Row]:
    for name, channel in (case.load.given | case.load.channels).items():
        yield f"Load {name}", load_in_words(case, name, channel)
    for event in case.load.events or ():
        loads = "; ".join(f"{name}: {load_in_words(case, name, own)}" for name, own in event.given.items())
        yield (
            f"Event {event.name}",
            ("once" if event.repeats == 1 else f"{event.repeats:,} times") + f"; {loads}",
        )


def _criterion(result: Result, given: Mapping[str, Any]) -> Iterator[Row]:
    keys = {key: value for key, value in given.items() if key != "criterion"}
    read = _READ[keys.pop("method")]
    if (
        given["method"] == "surface"
        and result.initiation
        and any(s.distance for s in result.initiation.spots)
    ):
        read = "at the worst depth in the layer of residual stress"
    if isinstance(law := keys.get("distance"), Mapping) and "exponent" in law:
        keys["distance"] = "{coefficient:g} N^{exponent:g} mm".format(**law)
    if keys.get("plane") == "product":
        del keys["plane"]
    yield "Criterion", f"{criterion_name(given['criterion'])}, read {read}; {listed(keys)}"


def _method(case: Case, given: Mapping[str, Any]) -> Iterator[Row]:
    if case.surface:
        surface = case.surface.model_dump(exclude_defaults=True)
        if isinstance(table := surface.get("residual_stress"), tuple):
            surface["residual_stress"] = [f"{stress:g} MPa at {depth:g} mm" for depth, stress in table]
        yield "Surface", listed(surface)
    if case.propagation:
        shown = {"final_length": case.propagation.final_length}
        yield "Crack growth", listed(shown | case.propagation.model_dump(exclude_defaults=True))
    if case.design:
        life = f"{case.design.blocks:,g} blocks" if case.design.blocks else case.design.life
        yield "Required", listed({"life": life, "survival": f"{100 * case.design.survival:g} %"})
    yield "Scatter", listed(given.get("scatter", {}))


def _solved(result: Result, summary: Mapping[str, Any]) -> Iterator[str]:
    solution = result.solution
    why = "" if isinstance(solution, Outside) else f" It was chosen since {solution.reason}."
    yield _METHODS[solution.method] + why
    if result.history.needs_notch_rule:
        anchored = ", and a plastic solution of a few cycles corrects that" * bool(result.history.anchor)
        yield f"Neuber's rule corrects the elastic stress for yielding{anchored}."
    if not isinstance(solution, Outside):
        yield from solution.prepared.part.assumptions
    if result.case.material.regions:
        yield "The materials are perfectly bonded, and each point is judged by its own material's curve."
    if "plasticity" in summary["solution"] and len(result.case.material.plasticity or {}) < 2:
        yield "The plasticity model is fitted to the stable cyclic curve, which says nothing of ratcheting."
    if result.history.variable_amplitude and result.initiation:
        yield (
            "The block repeats, and Miner's rule sums its cycles. Where a bound shows that the life is over "
            "thirty times the shortest, the life field is an estimate."
        )
    if result.propagation and (fit := result.propagation.calibration):
        yield (
            f"The crack increment is calibrated on a C(T) specimen to da/dN = {fit.paris.C:.3g} "
            f"dK^{fit.paris.m:g}."
        )


def _meaning(result: Result) -> Iterator[str]:
    """What kind of life the numbers are."""
    case, surface = result.case, result.case.surface
    if isinstance(case.criterion, NotchStress):
        yield (
            f"The lives are those of a weld's design curve, for {100 * SURVIVAL:g} % survival in air. It "
            "holds the weld's roughness, its residual stress and the growth of its crack."
        )
    elif result.initiation is None:
        yield "The life is that of the crack's growth alone."
    else:
        finish = "a polished surface"
        if result.initiation and result.initiation.calibration:
            finish = "a surface like that of the calibration's tests"
        if surface and surface.rz:
            finish = f"a surface of Rz = {surface.rz:g} \N{MICRO SIGN}m"
        residual = "with the given" if surface and surface.residual_stress else "without"
        yield f"The lives are medians, for {finish} in air, {residual} residual stress."
    if result.design and result.design.survival != 0.5:
        yield f"The margin's life is for {100 * result.design.survival:g} % survival."
    scales = " That of the margin scales every load." * bool(result.design and result.design.safety_factor)
    yield f"No life holds a safety factor.{scales}"
