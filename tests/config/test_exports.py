"""Earlier results with named outputs, from other optimizers, and beside constraints."""

from pathlib import Path

import pytest

from nkoray import Choice, InputError, Optimizer, Real
from nkoray.config.data import read_data
from nkoray.space import Space

LINE = Space({"x": (0, 1)})
WRITTEN = Path(__file__).with_name("exports")  # by Tune 2.61, MLflow 3.18 and Ax 1.3
EXPORTS = {
    "Optuna": "number,value,duration,params_x,state\n0,1.5,0 days 00:00:01,0.25,COMPLETE\n"
    "1,-9,0 days 00:00:01,0.5,PRUNED\n2,,,,RUNNING\n3,2.5,0 days 00:00:01,0.75,TrialState.COMPLETE\n",
    "Optuna, renamed": "x,value,state\n0.25,1.5,COMPLETE\n0.5,-9,PRUNED\n0.6,,FAIL\n0.75,2.5,COMPLETE\n",
    "Ax": ",trial_index,arm_name,trial_status,generation_node,cost,x\n0,0,0_0,COMPLETED,Sobol,1.5,0.25\n"
    "1,1,1_0,EARLY_STOPPED,Sobol,-9,0.5\n2,2,2_0,ABANDONED,MBM,,0.6\n3,3,3_0,COMPLETED,MBM,2.5,0.75\n",
    "A log": "x,value,Status\n0.25,1.5,finished\n0.5,-9,crashed\n0.6,-9,KILLED\n0.75,2.5,finished\n",
}


def read(text, space=LINE, needed=("value",)):
    Path("old.csv").write_text(text)
    return read_data("old.csv", space, needed)


def pairs(results):
    return [(result.params["x"], result.value) for result in results]


@pytest.mark.parametrize("needed", [("value",), ("cost",)])
@pytest.mark.parametrize("tool", EXPORTS)
def test_an_export_is_read_as_it_is_and_unfinished_trials_are_counted(tool, needed, caplog):
    assert pairs(read(EXPORTS[tool], needed=needed)) == [(0.25, 1.5), (0.75, 2.5)]
    assert "2 are trials that did not run to their end (the first is line 3)" in caplog.text
    assert "not read" not in caplog.text


def test_a_status_is_read_as_a_spreadsheet_leaves_it_and_never_guessed(caplog):
    assert pairs(read("Params X,Value,State\n0.25,1.5, Complete.\n0.5,-9,pruned\n")) == [(0.25, 1.5)]
    assert pairs(read("x,value,status\n0.25,1.5,ok\n0.5,-9,diverged\n0.6,-9,failed\n")) == [(0.25, 1.5)]
    assert "1 have the status 'diverged', which is not known to mean success" in caplog.text
    assert len(read("x,value,state\n0.25,1.5,ok\n0.5,-9,Ohio\n")) == 2 and "not read: state" in caplog.text


@pytest.mark.parametrize("ending", ["by_itself", "at_max_t"])
def test_trials_that_a_scheduler_cut_short_are_not_results(ending, caplog):
    """`done` is false of the whole trials in the first file, and true of every trial in the second."""
    results = read_data(WRITTEN / f"tune_asha_{ending}.csv", LINE, ("loss",))
    assert pairs(results) == [(0.5, 0.165), (0.25, 0.1275)]
    assert "3 are partial results, short of training_iteration 8" in caplog.text


@pytest.mark.parametrize("needed", [("value",), ("cost",)])
def test_mlflows_runs_are_read(needed, caplog):
    assert pairs(read_data(WRITTEN / "mlflow_search_runs.csv", LINE, needed)) == [(0.75, 2.5), (0.25, 1.5)]
    assert "2 are trials that did not run to their end" in caplog.text


def test_changes_from_axs_status_quo_are_not_taken_for_values():
    with pytest.raises(InputError, match=r"change from the status quo.*to_df\(\)"):
        read_data(WRITTEN / "ax_status_quo.csv", LINE, ("cost",))


@pytest.mark.parametrize("name", ["sd", "cost_sd", "cost_sem", "cost_variance", "increments", "status"])
@pytest.mark.parametrize("variance", [None, 0.5])
def test_no_output_of_a_history_is_taken_for_an_error_or_a_weight(name, variance):
    optimizer = Optimizer({"x": (0, 1)}, 1, method="random", objective="cost")
    optimizer.tell(optimizer.ask(), {"cost": (3.0, variance), name: 7.0})
    for needed in [("cost",), (name,)]:
        [result] = read_data(optimizer.result().history, LINE, needed)
        assert result.value == {"cost": (3.0, variance), name: (7.0, None)} and result.increments == 1


@pytest.mark.parametrize("units", ["mm,kg", "[1/s],-", "1,%", ",(m2)"])
def test_a_row_of_units_under_the_header_is_passed_over(units, caplog):
    assert pairs(read(f"x,value\n{units}\n0.25,1.5\n")) == [(0.25, 1.5)]
    assert "taken for units" in caplog.text
    with pytest.raises(InputError, match="line 3"):
        read("x,value\n0.25,1.5\nmm,kg\n")


def test_tune_may_mark_no_trial_as_done():
    assert pairs(read("loss,done,trial_id,config/x\n1.5,False,a,0.25\n2.5,False,b,2\n")) == [(0.25, 1.5)]


def test_dakotas_columns_are_padded_and_its_responses_need_telling_apart():
    head, row = (
        "%eval_id interface              x         obj_fn ",
        "1            NO_ID           0.25        1.5e+00 ",
    )
    assert pairs(read(f"{head}\n{row}\n")) == [(0.25, 1.5)]
    both = f"{head} nln_ineq_con_1 \n{row}   -2 \n"
    assert pairs(read(both, needed=("obj_fn",))) == [(0.25, 1.5)]
    with pytest.raises(InputError, match="with objective, as in objective='obj_fn'"):
        read(both)


def test_what_optuna_itself_writes_is_read():
    optuna = pytest.importorskip("optuna")
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))

    def objective(trial):
        x = trial.suggest_float("number", 0, 1)
        trial.suggest_categorical("state", ["on", None])
        trial.set_user_attr("service", 1 - x)
        if trial.number == 1:
            trial.report(-9.0, 0)
            raise optuna.TrialPruned
        return x * x

    study.optimize(objective, 4)
    study.ask()
    space, frame = Space({"number": (0, 1), "state": Choice(["on", None])}), study.trials_dataframe()
    expected = [
        (trial.params, {"cost": (trial.value, None), "service": (trial.user_attrs["service"], None)})
        for trial in map(study.trials.__getitem__, (0, 2, 3))
    ]
    for results in (
        read_data(frame, space, ("cost", "service")),
        read(frame.to_csv(), space, ("cost", "service")),
    ):
        assert [result[:2] for result in results] == expected


def test_named_outputs_come_with_their_errors_and_a_row_needs_them_all(caplog):
    text = "x,Cost,cost_sd,service,service variance,trips\n0.1,3,0.5,0.9,0.01,7\n0.2,4,,,,7\n"
    [result] = read(text, needed=("cost", "service"))
    assert result.value == {"cost": (3, 0.25), "service": (0.9, 0.01)}
    assert "1 have no value" in caplog.text and "not read: trips" in caplog.text
    with pytest.raises(InputError, match=r"no column 'servise'.*Rename 'service'"):
        read(text, needed=("cost", "servise"))


def test_a_history_serves_a_study_of_another_of_its_outputs(caplog):
    optimizer = Optimizer({"x": (0, 1)}, 1, method="random", objective="cost")
    optimizer.tell(optimizer.ask(), {"cost": (3.0, 0.5), "x": 7.0, "error": (0.2, 0.01)})
    history = optimizer.result().history
    [result] = read_data(history, LINE, ("error",))
    assert result.value == {"error": (0.2, 0.01), "cost": (3.0, 0.5), "x": (7.0, None)} and not caplog.text
    with pytest.raises(InputError, match="no column 'delay'"):
        read_data(history, LINE, ("delay",))


def test_the_objective_may_only_pick_a_column(optimize):
    Path("ax.csv").write_text("trial_index,arm_name,trial_status,cost,time,x\n0,0_0,COMPLETED,-5,3,0.25\n")
    result = optimize(
        lambda params, rng: params["x"], {"x": (0, 1)}, data="ax.csv", objective="cost", budget=3
    )
    assert (result.params, result.value, result.failures) == ({"x": 0.25}, -5, 0)


def test_rows_outside_the_constraints_are_left_out_unless_only_rounded(caplog):
    space = Space(dict.fromkeys("abc", (0, 1)), ["a + b + c == 1"])
    exact, rounded = read("a,b,c,value\n0.2,0.3,0.5,1\n0.333,0.333,0.333,2\n0.5,0.5,0.5,3\n", space)
    assert exact.params == {"a": 0.2, "b": 0.3, "c": 0.5}
    assert list(rounded.params.values()) == pytest.approx([1 / 3] * 3, abs=1e-14)
    assert "1 break the constraint 'a + b + c == 1' (the first is line 4)" in caplog.text
    assert "1 row missed the constraints" in caplog.text


def test_a_cell_must_lie_on_a_step():
    space = Space({"x": Real(0, 1, step=0.1)})
    assert pairs(read("x,value\n0.30000000000000004,1\n", space)) == [(0.3, 1)]
    with pytest.raises(InputError, match=r"line 2: x: 0\.35 is not on a step"):
        read("x,value\n0.35,1\n", space)
