"""A study's report, made from its journal alone."""

from pathlib import Path

from nkoray.files import write_atomic
from nkoray.phrases import ENDINGS, to_precision
from nkoray.reports import study_facts, study_progress, study_surface
from nkoray.reports.landscape import Landscape
from nkoray.reports.page import figure_style, write_page
from nkoray.store.stored import load_study
from nkoray.store.summary import Definition


def write_study_report(folder: Path) -> Path:
    """Write `report.html`, and each of its figures to `figures/`."""
    stored = load_study(folder)
    study, result = stored.optimizer.study, stored.result
    definition = Definition.of(stored.header, function="a function")
    landscape = None
    if result.params and study.space.dimension and (study.observations.time > 0).sum() >= 2:
        landscape = Landscape(study, result.params)
    with figure_style():
        pictures = {
            "convergence": study_progress.convergence(stored),
            "surface": study_surface.surface(landscape) if landscape else None,
            "slices": study_surface.slices(landscape) if landscape else None,
            "cross-validation": study_surface.validation(landscape) if landscape else None,
            "timeline": study_progress.timeline(stored),
        }
    (folder / "figures").mkdir(exist_ok=True)
    for name, picture in pictures.items():
        if picture:
            write_atomic(folder / "figures" / f"{name}.png", picture.png)
        else:
            (folder / "figures" / f"{name}.png").unlink(missing_ok=True)
    return write_page(
        folder / "report.html",
        "study.html",
        title=definition.name,
        given=definition.settings,
        result=result,
        spent=round(stored.optimizer.spent, 2),
        points=stored.history["point"].nunique(),
        ending=ENDINGS.get(result.stop_reason, ""),
        rounded=lambda value: to_precision(value, result.sd),
        answer=study_facts.answer_rows(stored),
        luckiest=study_facts.luckiest(stored, landscape) if landscape else None,
        landscape=landscape,
        pictures=pictures,
        causes=study_facts.failure_causes(stored),
        settings=study_facts.setting_rows(definition, result.mlflow_run_id),
    )
