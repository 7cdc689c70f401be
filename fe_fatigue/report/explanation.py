"""The report's sections that explain a life, and that question it."""

import numpy as np

from fe_fatigue.analysis.insight import MORE_LOAD, Insight
from fe_fatigue.analysis.result import Result
from fe_fatigue.channels import kt_label
from fe_fatigue.io.write import format_number
from fe_fatigue.report import plots
from fe_fatigue.report.page import Picture, Section, Share
from fe_fatigue.report.words import Lives, criterion_name, percent, sentence

_LOOK_UPS = {"nominal": "Nominal stress and Kt", "neuber": "Neuber's rule", "glinka": "Glinka's rule"}
_COST_METHODS = {
    "solved": "The specimen was solved again.",
    "scaled": "The elastic stresses at hot spot 1 were scaled, and assessed again.",
    "neuber": "This is an estimate, by Neuber's rule at hot spot 1: the part was not solved again, and it "
    "may lose more if it yields widely.",
}
MORE = f"{percent(MORE_LOAD - 1)} more load"


def explanations(result: Result, insight: Insight) -> list[Section]:
    lives = Lives.of(result)
    sections = [
        _damage(result, insight),
        _load_cost(result, insight, lives),
        _rivals(result, insight, lives),
        _look_up(result, insight, lives),
        _convergence(result, insight),
        _scatter(result),
    ]
    return [*filter(None, sections)]


def _ratio(cycles: float, base: float, lives: Lives) -> str | None:
    return (
        format_number(float(f"{cycles / base:.3g}"))
        if max(cycles, base) <= lives.runout and base > 0
        else None
    )


def _damage(result: Result, insight: Insight) -> Section | None:
    if (counted := insight.counted) is None:
        return None
    middle, largest = f"{counted.ranges[counted.middle]:,.0f} MPa", f"{counted.ranges.max():,.0f} MPa"
    text = "The loops are counted at hot spot 1, on its critical plane, and placed by their signed von Mises "
    text += (
        f"stress. The largest range, {largest}, does at least half the damage."
        if middle == largest
        else f"stress. Ranges of {middle} and more do at least half the damage; the largest is {largest}."
    )
    text += " A loop whose tips lie in two events counts half for each." * (len(result.events) > 1)
    in_time = "The damage through one block" + "; repeats are drawn short, but count in full" * bool(
        result.events
    )
    pictures = [
        Picture.of("matrix", "The damage by range and mean", plots.damage_by_range_and_mean(counted)),
        Picture.of("time", in_time, plots.damage_in_time(counted)),
    ]
    repeats = {event.name: f"{event.repeats:,}" for event in result.case.load.events or ()}
    rows = [
        {"Event": name, "Repeats": repeats.get(name), "Share of the damage": Share(share)}
        for name, share in result.events.items()
    ]
    return Section("What does the damage", text, rows, pictures)


def cost_of_more_load(result: Result, insight: Insight, lives: Lives) -> str:
    """In a sentence for each stage of the life."""
    said = []
    if (cost := insight.load_cost) and result.initiation:
        now, about = result.initiation.cycles, "about " * (cost.method == "neuber")
        if cost.cycles > lives.runout:
            said.append(f"With {MORE} it is still a run-out.")
        elif cost.cycles < 1:
            said.append(f"With {MORE} it fails within one cycle.")
        else:
            rough = float(f"{cost.cycles / lives.per:.2g}") * lives.per if about else cost.cycles
            then = f"{about}{format_number(rough / lives.per)}"
            said.append(
                f"With {MORE} the {lives(now)}{lives.until} become {then}, "
                f"{percent(1 - cost.cycles / now)} fewer."
                if cost.cycles < now < np.inf
                else f"With {MORE} it lasts {then} {lives.unit}{lives.until}."
            )
    if (grown := result.propagation) and grown.paris and 0 < grown.cycles < np.inf:
        lost = f"about {percent(1 - MORE_LOAD**-grown.paris.m)} less time"
        said.append(f"Growth takes {lost}." if said else f"With {MORE} the growth takes {lost}.")
    return " ".join(said)


def _load_cost(result: Result, insight: Insight, lives: Lives) -> Section | None:
    if not (text := cost_of_more_load(result, insight, lives)):
        return None
    if insight.load_cost:
        text += f" {_COST_METHODS[insight.load_cost.method]}"
    if (grown := result.propagation) and grown.paris and 0 < grown.cycles < np.inf:
        text += (
            f" The growth is estimated from Paris's exponent of {grown.paris.m:g} alone, without the effects "
            "of yielding, of a threshold or of an earlier fracture."
        )
    return Section(f"What {MORE} costs", text)


def _rivals(result: Result, insight: Insight, lives: Lives) -> Section | None:
    if not insight.rivals:
        return None
    ours = insight.rivals[0]
    rows = [
        {
            "Criterion": sentence(criterion_name(rival.criterion))
            + " (this run)" * (rival is ours)
            + " (from estimated constants)" * rival.estimated,
            f"{sentence(lives.unit)} to a crack": lives.number(rival.cycles),
            "Ratio to this run's": _ratio(rival.cycles, ours.cycles, lives),
        }
        for rival in insight.rivals
    ]
    text = (
        "Each reads the same stresses at hot spot 1, at the same depth, with its default constants; another "
        "spot may be worse by it. Strain range and Brown-Miller do not feel a mean stress, and SWT "
        "(Smith, Watson and Topper) underrates shear."
    )
    if result.initiation and result.initiation.calibration:
        text += " Only this run's criterion is calibrated on your tests."
    return Section("The life by other criteria", text, rows)


def _look_up(result: Result, insight: Insight, lives: Lives) -> Section | None:
    kts = " ".join(f"{kt_label(name)}: {kt:.4g}." for name, kt in result.kt.items())
    if not result.cross_check or (ours := insight.as_looked_up) is None:
        return Section("Stress concentration", kts) if kts else None
    found = {_LOOK_UPS[key]: cycles for key, cycles in result.cross_check.items()} | {"FE stresses": ours}
    rows = [
        {
            "Method": name,
            f"{sentence(lives.unit)} to a crack, by SWT": lives.number(cycles),
            "Ratio to FE": _ratio(cycles, ours, lives),
        }
        for name, cycles in found.items()
    ]
    text = (
        f"{kts} Like with like: every row, the FE one too, is a median life by SWT at the polished surface "
        "of hot spot 1, with no critical distance and no fatigue limit."
    )
    if result.initiation and lives.number(ours) != lives.number(result.initiation.cycles):
        text += f" This run's own method gives {lives(result.initiation.cycles)}."
    return Section("What a Kt look-up would have said", text.strip(), rows)


def _convergence(result: Result, insight: Insight) -> Section | None:
    said, pictures = [], []
    if mesh := insight.convergence:
        said.append(f"The elements at hot spot 1 measure {mesh.size:.2g} mm.")
        if len(levels := mesh.levels):
            said.append(
                f"The part was solved on {len(levels)} meshes, each refined at the spots that may govern. "
                f"The last changed the worst one's stress by {percent(abs(1 / levels[-2, 1] - 1), 2)}."
            )
            pictures.append(Picture.of("convergence", "The mesh's convergence", plots.convergence(levels)))
        else:
            error = "less than 0.1" if mesh.error < 1e-3 else f"about {100 * mesh.error:.2g}"
            said.append(
                f"Only this mesh was solved. From how the field bends there, a finer one would change the "
                f"stress by {error} %: an estimate, good to a factor of about 3."
            )
    if (stability := result.stability) and len(stability.ranges) > 1:
        unit = Lives.of(result).unit
        said.append(
            f"The loop {'has' if stability.stabilised else 'has not'} stabilised: the last of "
            f"{len(stability.ranges)} {unit} changed it by {percent(stability.drift, 2)}."
        )
        ranges = plots.ranges_by_cycle(stability.ranges, unit)
        pictures.append(Picture.of("ranges", f"The strain range through the solved {unit}", ranges))
    return Section("Convergence", " ".join(said), pictures=pictures) if said else None


def _scatter(result: Result) -> Section | None:
    if result.scatter is None:
        return None
    stated = result.scatter.summary()
    text = (
        f"Of {stated['draws']:,} draws of the curves' constants, {stated['unsolved']:,} have no solution "
        f"and {stated['runouts']:,} run out. The lives are those to a crack, and their scatter is that of "
        "the constants, not of single specimens."
    )
    if failure := stated.get("failure"):
        text += (
            f" The probability of failure by {format_number(failure['target'])} cycles is "
            f"{percent(failure['probability'], 2)}, "
            f"with a sampling error of {percent(failure['standard_error'], 2)}."
        )
    groups = {"With a solution": stated["percentiles"]} | (
        {"All, if the unsolved fail at once": stated["percentiles_if_unsolved_fail"]}
        if stated["unsolved"]
        else {}
    )
    rows = [
        {"Draws": name} | {f"{p} % life": float(n) for p, n in lives.items()}
        for name, lives in groups.items()
        if lives
    ]
    if not result.scatter.fits:
        return Section("Scatter", text, rows)
    figure = plots.life_distribution(result.scatter)
    return Section(
        "Scatter", text, rows, [Picture.of("scatter", "The distribution of life, and two fits", figure)]
    )
