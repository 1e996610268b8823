"""A study's report, made from its journal alone."""

from pathlib import Path
from typing import Any

from nkoray.files import write_atomic
from nkoray.phrases import ENDINGS, duration
from nkoray.reports.figures import Picture, figure_style
from nkoray.reports.page import write_page
from nkoray.reports.study import charts, facts, front, progress, surface
from nkoray.reports.study.comparison import comparison
from nkoray.reports.study.landscape import MOST_OUTPUTS, Landscape
from nkoray.reports.study.questions import questions
from nkoray.results.sections import breakdowns, front_section
from nkoray.results.wording import notes_of
from nkoray.store.stored import StoredStudy
from nkoray.store.summary import Definition
from nkoray.study.designs import Listed

_FRONT_ROWS = 15


def write_study_report(folder: Path, stored: StoredStudy, most_outputs: int | None = None) -> Path:
    """Write `report.html`, and each of its still figures to `figures/`.

    Where time is short, `most_outputs` leaves out models of outputs that the study does not depend on.
    """
    study, result = stored.optimizer.study, stored.result
    definition = Definition.of(stored.header, function="a function")
    time_budget = stored.clock.time_budget and duration(stored.clock.time_budget)
    is_list = isinstance(study.space, Listed)
    more = {
        "direction": definition.settings["direction"] if study.goal.sole_output else None,
        "method": None if is_list else definition.settings["method"],
        "budget": None if time_budget else stored.header["budget"],  # Then it is only an estimate.
        "time_budget": time_budget,
        "earlier results": definition.earlier_results or None,
        "MLflow run": result.mlflow_run_id,
    }
    with figure_style():
        pictures, own = comparison(stored) if is_list else _search(stored, most_outputs)
    (folder / "figures").mkdir(exist_ok=True)
    for name, picture in pictures.items():
        if picture:
            write_atomic(folder / "figures" / f"{name}.png", picture.png)
        else:
            (folder / "figures" / f"{name}.png").unlink(missing_ok=True)
    return write_page(
        folder / "report.html",
        "comparison.html" if is_list else "study.html",
        title=definition.name,
        as_of=stored.clock.runs[-1][1] if stored.clock.runs else definition.created,
        given=definition.settings,
        goal=study.goal,
        result=result,
        time=duration(stored.clock.seconds),
        time_budget=time_budget,
        ending=ENDINGS.get(result.stop_reason, ""),
        notes=notes_of(result),
        breakdowns=list(breakdowns(result, study.goal)),
        pictures=pictures,
        causes=facts.failure_causes(stored),
        settings=facts.setting_rows(definition.settings | more),
        **own,
    )


def _search(
    stored: StoredStudy, most_outputs: int | None
) -> tuple[dict[str, Picture | None], dict[str, Any]]:
    """The still figures of a search, and all else that only its page has."""
    study, result = stored.optimizer.study, stored.result
    # The very one that `Result.predict` uses, if there is anything to model.
    has_model = result.params and study.space.dimension and len(result._analysis.snapshot.first) >= 2
    analysis = result._analysis if has_model else None
    most_outputs = MOST_OUTPUTS if most_outputs is None else min(most_outputs, MOST_OUTPUTS)
    at_answer = {name: each.value for name, each in result.outputs.items()}
    landscape = analysis and Landscape(
        analysis, at_answer, study.points.params, result.baseline, most_outputs
    )
    drawn: dict[str, Any] = {
        "convergence": progress.course(stored),
        "front": None if result.front is None else front.trade_offs(result, study.goal),
        "explorer": landscape and charts.explorer(landscape),
    }
    pictures = {
        "convergence": drawn["convergence"] and progress.convergence(drawn["convergence"]),
        "front": drawn["front"] and front.front_figure(drawn["front"]),
        "surface": surface.surface(landscape) if landscape else None,
        "slices": surface.slices(landscape) if landscape else None,
        "cross-validation": surface.validation(landscape) if landscape else None,
        "timeline": progress.timeline(stored),
    }
    return pictures, {
        "headlines": facts.headlines(stored),
        "spent": round(stored.optimizer.spent, 2),
        "points": stored.history["point"].nunique(),
        "questions": questions(stored, analysis),
        "answer": facts.answer_table(stored, analysis),
        "most_listed": facts.MOST_LISTED,
        "outputs": facts.output_table(stored),
        "front": None if result.front is None else front_section(result, _FRONT_ROWS),
        "model": landscape and _model_facts(stored, landscape),
        "scripts": charts.scripts(drawn) if any(drawn.values()) else None,
    }


def _model_facts(stored: StoredStudy, landscape: Landscape) -> dict[str, Any]:
    analysis = landscape.analysis
    questioned = analysis.goal.needed if landscape.space.dimension > 1 else ()  # under "What matters?"
    return {
        "landscape": landscape,
        "as_good": facts.as_good_words(analysis),
        "leading": [landscape.space.free[axis] for axis in landscape.active[:5]],
        "importance": facts.importance_table(landscape),
        "alternatives": facts.alternatives_table(stored, landscape),
        "luckiest": facts.luckiest(stored, analysis),
        "doubts": analysis.doubts(*(name for name in landscape.outputs if name not in questioned)),
        "jumping": [name for name in landscape.outputs if analysis.model(name).has_cliff],
        "hurried": len(landscape.outputs) < min(len(analysis.outputs), MOST_OUTPUTS),
        "left_out": analysis.outputs[len(landscape.outputs) :],
    }
