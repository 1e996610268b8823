"""How a study stands, as the tags and figures of its run. While it runs, it has none of an earlier answer's."""

from typing import Any

from nkoray.phrases import MOST_NAMED, counted
from nkoray.results.fields import indexed
from nkoray.results.result import read_estimate
from nkoray.results.sections import by_fidelity
from nkoray.results.wording import estimate_words
from nkoray.store.summary import Definition, Summary
from nkoray.tracking.store import safe_key

RANKED = "Confirmed estimate/"
FIGURES = ("outputs/", RANKED, "gain", "dropped", "trade_offs")
"""How the keys of the metrics begin that are of an answer, and are no curves."""

_STATES = {"timeout": "paused", "interrupted": "paused", "simulator_failed": "failed", "error": "failed"}
_MET = {"confirmed": "met", "undecided": "undecided", "violated": "missed"}


def state_of(summary: Summary, *, last: bool) -> str:
    return _STATES.get(summary.stop.reason, "finished") if summary.stop else "killed" if last else "running"


def tags_of(summary: Summary, state: str) -> dict[str, Any]:
    """What a resume may change is a tag: MLflow refuses to change a param."""
    answer, definition = summary.answer, Definition.of(summary.header)
    levels = by_fidelity(indexed(answer["by_fidelity"])).rows if answer.get("by_fidelity") else ()
    return {
        "state": state if state == "finished" else f"{state} at {counted(summary.increments, 'increment')}",
        "verdict": _verdict(answer),
        "confirmed estimate": _confirmed(answer, definition),
        "budget": summary.clock.budget,
        "time_budget": summary.clock.time_budget or "",
        "tolerance": summary.start.tolerance or "",
        "workers": "all" if summary.start.workers is None else summary.start.workers,
        "stop_reason": summary.stop.reason if summary.stop else "",
        "interval": answer.get("interval") or "",
        "feasibility": answer.get("feasibility") or "",
        "requirements": "; ".join(
            f"{each['constraint']}: {each['verdict']}" for each in answer.get("requirements", ())
        ),
        "by_fidelity": "; ".join(
            f"{name}: {cost} spent{agreed and ', correlation '}{agreed}"
            for name, _, _, cost, agreed in levels
        ),
        "design": answer.get("design") or "",
        "gain_interval": answer["gain"]["interval"] if answer.get("gain") else "",
        "notes": " ".join(answer.get("notes", ())),
        **{f"answer.{safe_key(name)}": value for name, value in answer.get("params", {}).items()},
    }


def figures_of(summary: Summary) -> dict[str, float]:
    """Runs are ranked by `RANKED`, so only a confirmed answer that meets its requirements has that."""
    answer = summary.answer
    gain, outputs = answer.get("gain") or {}, answer.get("outputs", {})
    figures = {"gain": gain.get("value"), "gain_sd": gain.get("sd"), "dropped": answer.get("dropped") or None}
    figures["trade_offs"] = len(answer.get("front") or ()) or None
    if list(outputs) != ["value"]:
        figures |= {f"outputs/{safe_key(name)}": each["value"] for name, each in outputs.items()}
    if answer.get("confirmed") and answer["feasibility"] in (None, "confirmed") and not answer["front"]:
        figures[RANKED + safe_key(Definition.of(summary.header).objective)] = answer["value"]
    return {key: value for key, value in figures.items() if value is not None}


def _confirmed(answer: dict[str, Any], definition: Definition) -> str:
    if not answer.get("confirmed"):
        return "none: see nkoray compare" * (answer.get("provisional") is False and bool(answer["params"]))
    shown = {definition.objective: answer}
    if answer["front"] or 0 < len(answer.get("targets", ())) <= MOST_NAMED:
        names = definition.settings["targets"] or definition.settings["objective"]
        shown = {name: answer["outputs"][name] for name in names}
    return "; ".join(f"{name} {estimate_words(read_estimate(each), '')}" for name, each in shown.items())


def _verdict(answer: dict[str, Any]) -> str:
    if not answer.get("params"):
        return "no answer yet"
    if not answer.get("confirmed"):
        return "provisional" if answer.get("provisional") else "not confirmed"
    found = []
    for kind in ("requirements", "targets"):
        verdicts = {each["verdict"] for each in answer.get(kind, ())}
        found += [f"{kind} {words}" for verdict, words in _MET.items() if verdict in verdicts][-1:]
    if answer["gain"] and answer["feasibility"] in (None, "confirmed"):
        found.append("beats baseline" if (answer["gain"]["interval"][0] or 0) > 0 else "no gain shown")
    return ", ".join(found) or "confirmed"
