"""A study's report, made from its journal alone."""

from pathlib import Path
from typing import Any

from nkoray.analysis.analysis import Analysis
from nkoray.files import write_atomic
from nkoray.phrases import ENDINGS, duration
from nkoray.reports.figures import Picture, figure_style
from nkoray.reports.page import write_page
from nkoray.reports.study import charts, facts, front, progress, surface
from nkoray.reports.study.comparison import write_comparison
from nkoray.reports.study.landscape import MOST_OUTPUTS, Landscape
from nkoray.reports.study.questions import questions
from nkoray.results.wording import dropped_words, front_table
from nkoray.store.stored import StoredStudy
from nkoray.store.summary import Definition
from nkoray.study.designs import Listed

_FRONT_ROWS = 15


def write_study_report(folder: Path, stored: StoredStudy, most_outputs: int | None = None) -> Path:
    """Write `report.html`, and each of its still figures to `figures/`.

    Where time is short, `most_outputs` leaves out models of outputs that the study does not depend on.
    """
    study, result = stored.optimizer.study, stored.result
    if isinstance(study.space, Listed):
        return write_comparison(folder, stored, study.space)
    definition = Definition.of(stored.header, function="a function")
    analysis = _analysis(stored)
    most_outputs = MOST_OUTPUTS if most_outputs is None else min(most_outputs, MOST_OUTPUTS)
    at_answer = {name: each.value for name, each in result.outputs.items()}
    landscape = (
        Landscape(analysis, at_answer, study.points.params, result.baseline, most_outputs)
        if analysis
        else None
    )
    drawn = {
        "convergence": progress.course(stored),
        "front": None if result.front is None else front.trade_offs(result, study.goal),
        "explorer": landscape and charts.explorer(landscape),
    }
    pictures = _pictures(stored, landscape, drawn)
    (folder / "figures").mkdir(exist_ok=True)
    for name, picture in pictures.items():
        if picture:
            write_atomic(folder / "figures" / f"{name}.png", picture.png)
        else:
            (folder / "figures" / f"{name}.png").unlink(missing_ok=True)
    time_budget = stored.clock.time_budget and duration(stored.clock.time_budget)
    more = {
        "direction": definition.settings["direction"] if study.goal.sole_output else None,
        "budget": None if time_budget else definition.settings["budget"],  # Then it is only an estimate.
        "time_budget": time_budget,
        "earlier results": definition.earlier_results or None,
        "MLflow run": result.mlflow_run_id,
    }
    return write_page(
        folder / "report.html",
        "study.html",
        title=definition.name,
        as_of=stored.clock.runs[-1][1] if stored.clock.runs else definition.created,
        given=definition.settings,
        goal=study.goal,
        result=result,
        headlines=facts.headlines(stored),
        spent=round(stored.optimizer.spent, 2),
        time=duration(stored.clock.seconds),
        time_budget=time_budget,
        points=stored.history["point"].nunique(),
        ending=ENDINGS.get(result.stop_reason, ""),
        notes=[note for note in (dropped_words(result), *result.notes) if note],
        questions=questions(stored, analysis),
        answer=facts.answer_table(stored, analysis),
        most_listed=facts.MOST_LISTED,
        outputs=facts.output_table(stored),
        front=None if result.front is None else front_table(result, _FRONT_ROWS),
        model=landscape and _model_facts(stored, landscape),
        pictures=pictures,
        scripts=charts.scripts(drawn) if any(drawn.values()) else None,
        causes=facts.failure_causes(stored),
        settings=facts.setting_rows(definition.settings | more),
    )


def _analysis(stored: StoredStudy) -> Analysis | None:
    """The very one that `Result.predict` uses, if there is anything to model."""
    study = stored.optimizer.study
    if stored.result.params and study.space.dimension and (study.observations.time > 0).sum() >= 2:
        return stored.result._analysis
    return None


def _pictures(
    stored: StoredStudy, landscape: Landscape | None, drawn: dict[str, Any]
) -> dict[str, Picture | None]:
    with figure_style():
        return {
            "convergence": drawn["convergence"] and progress.convergence(drawn["convergence"]),
            "front": drawn["front"] and front.front_figure(drawn["front"]),
            "surface": surface.surface(landscape) if landscape else None,
            "slices": surface.slices(landscape) if landscape else None,
            "cross-validation": surface.validation(landscape) if landscape else None,
            "timeline": progress.timeline(stored),
        }


def _model_facts(stored: StoredStudy, landscape: Landscape) -> dict[str, Any]:
    analysis, first = landscape.analysis, landscape.outputs[0]
    questioned = analysis.goal.needed if landscape.space.dimension > 1 else ()  # under "What matters?"
    return {
        "as_good": facts.as_good_words(analysis),
        "leading": [landscape.space.free[axis] for axis in landscape.active[:5]],
        "importance": facts.importance_table(landscape),
        "alternatives": facts.alternatives_table(stored, landscape),
        "luckiest": facts.luckiest(stored, analysis),
        "doubts": analysis.doubts(*(name for name in landscape.outputs if name not in questioned)),
        "points": len(analysis.snapshot.outputs[first]),
        "used": len(analysis.model(first).held_out.rows),
        "parameters": len(landscape.active),
        "constrained": landscape.space.constrained,
        "jumping": [name for name in landscape.outputs if analysis.model(name).has_cliff],
        "drawn": len(landscape.axes),
        "outputs": len(landscape.outputs),
        "hurried": len(landscape.outputs) < min(len(analysis.outputs), MOST_OUTPUTS),
        "left_out": analysis.outputs[len(landscape.outputs) :],
    }
