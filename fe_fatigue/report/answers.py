"""The report's first screen, in words: how long, where, how, with what margin, and what to doubt."""

from dataclasses import dataclass

from fe_fatigue.analysis.insight import Insight
from fe_fatigue.analysis.result import Result
from fe_fatigue.fatigue.welds import NotchStress
from fe_fatigue.io.settings.initiation import InitiationSettings
from fe_fatigue.io.write import format_number, format_place
from fe_fatigue.report.explanation import cost_of_more_load
from fe_fatigue.report.words import Lives, criterion_name, percent, sentence
from fe_fatigue.specimen import abilities

#: By the range of plastic strain over that of elastic strain, the least for each regime.
_REGIMES = {
    1.0: "Low-cycle fatigue: most of the strain is plastic",
    0.02: "Fatigue with some cyclic yielding",
    0.0: "High-cycle fatigue: the strain is nearly elastic",
}
_STATES = {
    "tension": "normal stress",
    "shear": "shear",
    "out of phase": "stresses that are out of phase",
}
#: A criterion whose life is more than this many times shorter than the run's is a reason for doubt.
_DISAGREE = 2


@dataclass(frozen=True)
class Answer:
    """A short `lead`, and the `text` below it. `tone` is good, bad or empty."""

    question: str
    lead: str
    text: str = ""
    tone: str = ""


def answers(result: Result, insight: Insight) -> list[Answer]:
    lives = Lives.of(result)
    return [
        _how_long(result, lives),
        _where(result, insight, lives),
        _how(result, insight),
        _margin(result, insight, lives),
    ]


def _how_long(result: Result, lives: Lives) -> Answer:
    life, start, grown = result.life, result.initiation, result.propagation
    assert life is not None
    if life.cycles is None:
        started = f" It starts after {lives(start.cycles)}." if start and not start.reason else ""
        return Answer("How long", "Run-out", f"{sentence(life.reason or '')}.{started}")
    if start and grown:
        growth = format_number(grown.cycles / lives.per)
        text = f"{lives(start.cycles)} to a crack (Nc), and {growth} of growth (Np)."
    elif isinstance(result.case.criterion, NotchStress):
        text = "By the weld's design curve."
    else:
        text = (
            "To a crack; its growth is not included." if start else "Of growth, from the crack that is there."
        )
    if lives.unit == "blocks":
        text += f" That is {format_number(life.cycles)} cycles, at {lives.per:,} a block."
    return Answer("How long", f"{format_number(life.cycles / lives.per)} {lives.unit}", text)


def _where(result: Result, insight: Insight, lives: Lives) -> Answer:
    if abilities(result.case.specimen).uniform:
        return Answer("Where", "Anywhere", "The specimen is plain, so its stress is the same throughout.")
    if not insight.spots:
        assert result.root is not None
        tip = format_place(result.history.mesh.points[result.root.node], 2)
        return Answer("Where", f"At the crack's tip, {tip} mm")
    (first, *others), said = insight.spots, []
    if result.case.material.regions:
        said.append(f"It lies in {first.material.name or 'a material that has no name'}.")
    if first.spot.distance:
        said.append(f"Its life is read {first.spot.distance:.3g} mm below the surface.")
    if region := result.case.initiation.region:
        said.append(f"Only the set {region} was searched.")
    if others and first.spot.cycles <= lives.runout:
        cycles = others[0].spot.cycles
        lasts = f"lasts {lives(cycles)}{lives.until}" if cycles <= lives.runout else "runs out"
        said.append(f"The next {lasts}.")
    return Answer("Where", f"Hot spot 1, at {format_place(first.spot.position, 2)} mm", " ".join(said))


def _how(result: Result, insight: Insight) -> Answer:
    case, ending = result.case, result.propagation.ending if result.propagation else ""
    if result.initiation is None:
        return Answer("How", "Growth of an existing crack", ending)
    first, judged = insight.spots[0], f"judged by {criterion_name(case.initiation.criterion)}"
    if result.initiation.reason:
        return Answer("How", "No crack starts", f"The hot spot is {judged}.")
    if isinstance(case.criterion, NotchStress):
        lead = "Fatigue of a weld's toe or root"
    elif first.material.model_name == "elastic":
        lead = "Fatigue, with the material taken as elastic"
    else:
        plasticity = (insight.counted or first).plasticity
        lead = next(words for least, words in _REGIMES.items() if plasticity >= least)
    return Answer("How", lead, f"It is driven by {_STATES[first.state]}, and {judged}. {ending}")


def _margin(result: Result, insight: Insight, lives: Lives) -> Answer:
    cost, design = cost_of_more_load(result, insight, lives), result.design
    if result.initiation and result.initiation.reason and (first := insight.spots[0]).parameter > 0:
        share = first.parameter / float(first.curve.value(lives.runout))
        cost = f"The damage parameter is {percent(share)} of what would start a crack. {cost}"
    if failure := result.scatter and result.scatter.summary().get("failure"):
        chance, by = percent(failure["probability"], 1), format_number(failure["target"])
        cost += f" With the scatter of the constants, a crack by {by} cycles has a probability of {chance}."
    if design is None:
        return Answer("Margin", "No required life was given", cost)
    tone = {True: "good", False: "bad", None: ""}[design.passes]
    return Answer("Margin", sentence(design.verdict), cost, tone)


def doubts(result: Result, insight: Insight) -> list[str]:
    """A much shorter life by the default criterion, unless the run has warned of it."""
    lives, default = Lives.of(result), InitiationSettings().criterion
    if any(default in warning for warning in result.warnings):
        return []
    return [
        f"By the default criterion, {criterion_name(default)}, a crack starts after {lives(rival.cycles)}."
        for rival in insight.rivals
        if rival.criterion == default
        and _DISAGREE * rival.cycles < min(insight.rivals[0].cycles, lives.runout)
    ]
