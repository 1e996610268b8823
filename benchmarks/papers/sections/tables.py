"""The tables of Huang et al. (2006), Bartz-Beielstein et al. (2015), and Maia and Lopez."""

import json

import pandas as pd

from benchmarks.papers.sections.benchmark import regret_boxes
from nkoray.grids.tables import comparisons, summary

TABLE_III = {  # percentage solved, and mean S0.99
    ("camel", 0.12): {"SKO": (100, 29.2), "SPSA": (70, 40.7), "RSS": (86, 51.3), "DIRECT": (100, 22.3)},
    ("camel", 0.24): {"SKO": (94, 29.4), "SPSA": (72, 57.5), "RSS": (82, 65.3), "DIRECT": (96, 39.2)},
    ("tilted_branin", 2.0): {"SKO": (98, 28.4), "SPSA": (20, 51.8), "RSS": (22, 58.8), "DIRECT": (100, 37.2)},
    ("hartman3", 0.08): {"SKO": (96, 45.4), "SPSA": (44, 127.5), "RSS": (42, 87.5), "DIRECT": (54, 213.6)},
    ("ackley5", 0.06): {"SKO": (94, 98.9), "SPSA": (36, 856.1), "RSS": (38, 310.4), "DIRECT": (100, 248.4)},
}
SKO_WITHOUT_RULE = {
    "Rule off": "SKO without stopping",
    "Rule off, `answer_among: all`": "SKO answering anywhere",
}
SPO_MEDIANS = {  # with 20 and with 50 evaluations
    "RF+SHRP": (-5.867, -6.017),
    "RF+OCBA": (-5.663, -5.955),
    "KR+SHRP": (-5.770, -6.012),
    "KR+OCBA": (-5.692, -6.012),
    "CK+SHRP": (-6.017, -6.011),
    "CK+OCBA": (-6.017, -6.014),
}
SPO_MARGINS = {20: 0.15, 50: 0.05}


def sko(results, shifted):
    """Table III, with the stopping rule as printed and without it.

    On Ackley's function, G >= 0.99 means a regret below about 0.06, which is the noise SD, at the tip of a cone
    that the Gaussian kernel rounds off. The median run is within 0.12 after 94 evaluations, but the last hundredths
    can take hundreds more, and one run stays in a neighbouring well. Runs this long amplify rounding. The paper's
    runs stop by its rule, so its mean has no such tail. On the camel its S0.99 varies by only 5 to 7 evaluations,
    as ours does only with far less noise: see `squared_noise`.
    """
    ours = {(row.problem, row.noise_sd, row.method): row for row in summary(results).itertuples()}
    ours["ackley5", 0.06, "DIRECT"] = next(summary(shifted).itertuples())
    main, baselines = [], []
    for (problem, noise), paper in TABLE_III.items():
        title = {"Problem, noise SD": f"{problem}, {noise:g}"}
        rate, steps = paper["SKO"]
        cells = {"Paper": f"{rate}%, {steps}", "Rule as printed": _solved(ours[problem, noise, "SKO"])}
        for heading, method in SKO_WITHOUT_RULE.items():
            row = ours[problem, noise, method]
            is_close = 100 * row.success_rate >= rate - 10 and row.s99_mean <= 1.5 * steps
            cells[heading] = _marked(_solved(row), is_close)
        main.append(title | cells)
        cells = {
            f"{method} (paper)": f"{_solved(ours[problem, noise, method])} ({rate}%, {steps})"
            for method, (rate, steps) in paper.items()
            if method != "SKO"
        }
        baselines.append(title | cells)
    return {"sko-table-3": main, "sko-baselines": baselines}


def squared_noise(results):
    ours = {(row.problem, row.noise_sd, row.method): row for row in summary(results).itertuples()}
    rows = []
    for (problem, noise), paper in TABLE_III.items():
        if (problem, squared := round(noise**2, 6), "SKO") in ours:
            cells = {
                f"{method} (paper)": "{} ({}%, {})".format(
                    _solved(ours[problem, squared, method]), *paper[method]
                )
                for method in results.plan.methods
            }
            if problem == "ackley5":  # DIRECT's first point is its optimum.
                cells["DIRECT (paper)"] = ""
            rows.append({"Problem, noise SD": f"{problem}, {squared:g}"} | cells)
    return {"sko-squared-noise": rows}


def wide_ackley(results):
    means = summary(results).set_index(["problem", "method"]).true_value_mean
    domains = dict.fromkeys(results.plan.methods, "ackley5_wide") | {"DIRECT": "ackley5_wide_shifted"}
    cells = {method: f"{means[domain, method]:.1f}" for method, domain in domains.items()}
    return {"sko-wide-ackley": [{"": "Mean true value after 150 evaluations"} | cells]}


def inventory(results):
    rows = []
    for method, studies in results.table.groupby("method", sort=False):
        answer = pd.DataFrame(map(json.loads, studies.answer)).median()
        rows.append(
            {
                "Method": method,
                "Evaluations": f"{studies.increments.median():g}",
                "Answer": f"({answer.iloc[0]:.1f}, {answer.iloc[1]:.1f})",
                "Its true cost": f"{studies.true_value.median():.2f}",
                "Regret": f"{studies.regret.median():.2f}",
            }
        )
    return {"sko-inventory": rows}


def spo(results, short_runs):
    columns = {
        "20 evaluations": (summary(results), 20),
        "20, over 200 runs": (summary(short_runs), 20),
        "50 evaluations": (summary(results), 50),
    }
    rows = []
    for method in results.plan.methods:
        row = {"Method": method}
        for heading, (table, budget) in columns.items():
            ours = table.set_index(["method", "budget"]).true_value_median[method, budget]
            row[heading] = f"{ours:.3f}"
            if paper := dict(zip(SPO_MARGINS, SPO_MEDIANS.get(method, ()), strict=False)).get(budget):
                row[heading] = _marked(row[heading], ours <= paper + SPO_MARGINS[budget]) + f" ({paper:.3f})"
        rows.append(row)
    return {
        "spo-tables": rows,
        "spo-boxes": regret_boxes(results, results.table.groupby("problem", sort=False)),
    }


def heterogeneous(results):
    pairs = comparisons(results)["pairs"].query("first == 'MQ'").set_index(["problem", "second"])
    rows = []
    for row in summary(results).itertuples():
        pair = None if row.method == "MQ" else pairs.loc[row.problem, row.method]
        rows.append(
            {
                "Problem": row.problem,
                "Method": row.method,
                "Median regret": f"{row.regret_median:.3f}",
                "Mean regret": f"{row.regret_mean:.3f}",
                "Wins : defeats against MQ": "" if pair is None else f"{pair.defeats} : {pair.wins}",
                "p, Holm": "" if pair is None else f"{pair.p_holm:.2g}",
            }
        )
    return {"heterogeneous-noise": rows}


def _solved(row):
    return f"{row.success_rate:.0%}" + (f", {row.s99_mean:.1f}" if row.success_rate else "")


def _marked(text, is_close):
    return text if is_close else f"**{text}**"
