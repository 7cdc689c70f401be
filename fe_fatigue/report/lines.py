"""Summaries as a few named lines, which the commands print and which results show at a prompt."""

from collections.abc import Mapping, Sequence
from typing import Any

from fe_fatigue.channels import NOMINAL_CHANNELS, kt_label
from fe_fatigue.io.write import format_number, format_place, lasting

Summary = Mapping[str, Any]
#: The hot spots that get a line, the first among them.
_MOST_SPOTS = 4


def run_lines(summary: Summary) -> dict[str, str]:
    """Of result.json, as this release or an earlier one wrote it."""
    return _solution(summary) | _life(summary) | _scatter(summary.get("scatter"))


def kt_lines(summary: Summary) -> dict[str, str]:
    lines = {}
    for name, kt in summary["kt"].items():
        error = "" if summary["error"][name] is None else f" +/- {summary['error'][name]:.2%}"
        section = f", on the {summary['nominal']} stress" if name in NOMINAL_CHANNELS else ""
        lines[kt_label(name)] = f"{kt:.5g}{error}{section}, at {format_place(summary['hot_spot'][name])}"
    return lines | _reactions(summary["reactions"]) | _mesh(summary["mesh"])


def _mesh(mesh: Summary) -> dict[str, str]:
    return {"Mesh": f"{mesh['elements']:,} elements, {mesh.get('analysis', 'from the file')}"}


def _solution(summary: Summary) -> dict[str, str]:
    solution = summary["solution"]
    lines = _mesh(solution) | {kt_label(name): f"{kt:.4g}" for name, kt in summary["kt"].items()}
    lines |= _reactions(summary.get("reactions", {}))
    if solution.get("cycles", 0) > 1:
        state = "stabilised" if solution["stabilised"] else "not stabilised"
        passes = f"{solution['cycles']} {'blocks' if 'blocks' in summary.get('life', {}) else 'cycles'}"
        lines["Root's loop"] = f"strain range {solution['strain_ranges'][-1]:.4g}, {state} after {passes}"
    return lines


def _vector(values: Sequence[float]) -> str:
    return "(" + ", ".join(f"{float(f'{x:.5g}'):.12g}" for x in values) + ")"


def _reactions(reactions: Summary) -> dict[str, str]:
    """A line for each load and each of the user's own supports that it reaches."""
    lines = {}
    for load, found in reactions.items():
        label = f"{load.removesuffix(' (reversed)')} = {found['value']:.6g}"
        own = {name: total for name, total in found["supports"].items() if name != "symmetry"}
        carrying = {name: total for name, total in own.items() if any(total["force"] + total["moment"])}
        for name, total in carrying.items():
            moment = f", and {_vector(total['moment'])} N mm about the origin" * any(total["moment"])
            lines[f"Reaction at {name}, {label}"] = f"{_vector(total['force'])} N{moment}"
        if own and not carrying:
            lines[f"Reaction, {label}"] = "none: the load balances itself"
    return lines


def _life(summary: Summary) -> dict[str, str]:
    lines = {}
    if (start := summary.get("initiation")) and "criterion" not in start:
        lines["Initiation Nc"] = "0 cycles, as the crack exists"
    elif start:
        depth = f", at a distance of {start['distance']:.4g} mm" if "distance" in start else ""
        lines["Initiation Nc"] = (
            f"{lasting(start)}, by {start['criterion']} at {format_place(start['position'])}{depth}"
        )
    if (growth := summary.get("propagation")) and growth["steps"]:
        ending = "" if growth["outcome"] == "reached" else f" ({growth['outcome']})"
        lines["Propagation Np"] = f"{lasting(growth)}, to {growth['length']:.4g} mm{ending}"
    if life := summary.get("life"):
        lines["Life Nf"] = f"run-out: {life['reason']}" if life["runout"] else lasting(life)
    for k, spot in enumerate(summary.get("hot_spots", [])[1:_MOST_SPOTS], 2):
        if spot["cycles"]:
            lines[f"Hot spot {k}"] = f"{lasting(spot)} at {format_place(spot['position'])}"
    if events := summary.get("events"):
        lines["Damage by event"] = ", ".join(f"{event['name']} {event['share']:.0%}" for event in events)
    if design := summary.get("design"):
        lines["Design"] = design["verdict"]
    return lines


def _scatter(scatter: Summary | None) -> dict[str, str]:
    if not scatter:
        return {}
    lines = {
        "Scatter of Nc": ", ".join(f"{p} %: {format_number(n)}" for p, n in scatter["percentiles"].items()),
        "Draws": f"{scatter['draws']:,}, of which {scatter['unsolved']:,} without a solution",
    }
    if failure := scatter.get("failure"):
        lines["Failure"] = (
            f"{failure['probability']:.2%} +/- {failure['standard_error']:.2%} by "
            f"{format_number(failure['target'])} cycles"
        )
    return lines
