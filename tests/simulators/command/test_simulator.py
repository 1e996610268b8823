import pickle
import re
import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from nkoray import Choice, Command, InputError, Int
from nkoray.simulators import IncrementFailure
from nkoray.simulators.bundle import MAX_BUNDLE_BYTES
from nkoray.simulators.command.folders import MAX_FAILURES_KEPT, MAX_KEPT_LOG_BYTES
from nkoray.simulators.command.placeholders import Placeholders
from nkoray.space import Space
from nkoray.streams import simulator_seed


@pytest.fixture
def start(tmp_path):
    runners = []

    def start(command, **options):
        command = ["sh", "-c", command] if isinstance(command, str) else command
        runners.append(Command(command, folder=tmp_path, **options).start(tmp_path / "work"))
        return runners[-1]

    yield start
    for runner in runners:
        runner.close()


def failure(runner, *arguments):
    with pytest.raises(IncrementFailure) as caught:
        runner.run({}, *(arguments or (0, 0)))
    return str(caught.value)


def kept_folder(reason):
    return Path(re.search(r"kept in (.*) on ", reason)[1])


def test_floats_keep_full_precision_and_folders_of_good_runs_are_removed(start, tmp_path):
    assert start(["echo", "{x}"]).run({"x": 0.1 + 0.2}, 0, 0) == (0.30000000000000004, None, None)
    assert list((tmp_path / "work").iterdir()) == []


def test_a_choice_is_one_argument_and_stays_text(start, tmp_path):
    awkward = "a b; touch 'made' \"$(id)\" {seed} \\1 é"
    start(["sh", "-c", 'printf %s "$1" > got; echo $#', "sh", "{c}"], keep_folders=True).run(
        {"c": awkward}, 0, 0
    )
    (folder,) = (tmp_path / "work").iterdir()
    assert (folder / "got").read_text(encoding="utf-8") == awkward
    assert not (folder / "made").exists()


@pytest.mark.parametrize(
    ("marks", "number_format", "text", "expected"),
    [
        (
            ("{", "}"),
            None,
            "{x} {other} {{x}} ${x} %s $n {x: 1} {x:}",
            "0.25 {other} {0.25} ${x} %s $n {x: 1} 0.25",
        ),
        (
            ("{", "}"),
            None,
            "|{x:8.3f}|{n:4d}|{x:%-9.2E}|{flag}|{a [b]:>4}|",
            "|   0.250|   3|2.50E-01 |true|   z|",
        ),
        (("<<", ">>"), "10.3E", "{x}<<x>><<n>> <<x:.1f>>", "{x} 2.500E-013 0.2"),
        (("@", ""), None, "@x @xx @n, a@b", "0.25 @xx 3, a@b"),
        (("${", "}"), None, "${x} {x} $x", "0.25 {x} $x"),
    ],
)
def test_only_placeholders_are_replaced(marks, number_format, text, expected):
    values = {"x": 0.25, "n": 3, "flag": True, "a [b]": "z"}
    assert Placeholders(marks, number_format).fill(text, values) == expected


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_a_template_keeps_its_encoding_and_line_ends(start, tmp_path, encoding):
    (tmp_path / "deck").write_bytes("densité {x}\r\n\tend".encode(encoding))
    start("echo 1", templates=["deck"], keep_folders=True).run({"x": 2.5}, 0, 0)
    assert next(tmp_path.glob("work/*/deck")).read_bytes() == "densité 2.5\r\n\tend".encode(encoding)


def test_standard_input_environment_and_copied_files_reach_the_program(start, tmp_path):
    (tmp_path / "deck").write_text("{n}\n")
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "t").write_text("30")
    script = "read n; echo $((n + $(cat tables/t) + EXTRA)); echo spoilt > tables/t"
    runner = start(script, templates=["deck"], stdin="deck", files=["tables"], env={"EXTRA": "{n}00"})
    assert [runner.run({"n": 2}, 0, increment).value for increment in (0, 1)] == [232, 232]


def test_a_cumulative_chain_goes_on_in_its_own_folder(start, tmp_path):
    script = "echo {done} {added} {total} {seed} {chain_seed} >> log; wc -l < log"
    runner = start(script, mode="cumulative", steps=50, warmup=7)
    assert runner.run({}, 9, 4) == (1, None, 4)
    assert runner.run({}, 9, 5) == (1, None, 5)
    assert runner.run({}, 9, 6, 4) == (2, None, 4)
    first, later = simulator_seed(9, 4), simulator_seed(9, 6)
    log = next(tmp_path.glob("work/chain-4-*/log")).read_text()
    assert log == f"0 57 57 {first} {first}\n57 50 107 {later} {first}\n"
    runner.close()
    assert list((tmp_path / "work").iterdir()) == []


@pytest.mark.parametrize(
    ("restart", "expected"),
    [
        ("true", "left from before"),
        ("echo going on >> out", "nothing in out matches"),
        ("echo k 2 >> out", 2),
        ("echo k 1 > out", 1),
        ("cat out > copy; sed s/1/12/ copy > out", 12),
    ],
)
def test_a_restart_never_yields_the_result_left_by_the_run_before(start, restart, expected):
    output = {"file": "out", "pattern": r"k (?P<value>\S+)"}
    runner = start("echo k 1 > out", restart=["sh", "-c", restart], mode="cumulative", output=output)
    runner.run({}, 0, 0)
    if isinstance(expected, str):
        assert expected in failure(runner, 0, 1, 0)
    else:
        assert runner.run({}, 0, 1, 0).value == expected


def test_a_result_file_beside_the_config_or_among_the_inputs_is_not_a_result(start, tmp_path):
    (tmp_path / "out").write_text("1.5\n")
    assert "without writing out" in failure(start(["true", "out"], output={"file": "out"}))
    (tmp_path / "out.m").write_text("1.5\n")
    assert start(["sh", "-c", 'echo 2 > "$0"', "out.m"], output={"file": "out.m"}).run({}, 0, 0).value == 2
    assert "left from before" in failure(start(["true"], files=["out"], output={"file": "out"}))


@pytest.mark.parametrize(
    ("ending", "cause"),
    [("echo 1; exit 3", "exit status 3"), ("echo 1; kill -SEGV $$", "signal 11"), ("exit 0", "not a number")],
)
def test_a_failure_quotes_the_end_of_the_output_and_keeps_the_logs(start, ending, cause):
    reason = failure(start(rf"seq 1000; echo last words; printf '\033[31mbad \377mesh' >&2; {ending}"))
    assert cause in reason
    assert "last words" in reason and "bad \ufffdmesh" in reason
    assert "\x1b" not in reason and len(reason) < 1000
    folder = kept_folder(reason)
    assert (folder / "nkoray-stdout.txt").read_text().startswith("1\n2\n")
    assert (
        b"last words" in subprocess.run(["sh", "nkoray-command.txt"], cwd=folder, capture_output=True).stdout
    )


def test_a_program_that_cannot_start_fails_and_the_kept_folders_are_bounded(start, tmp_path):
    runner = start(["no-such-program-anywhere"])
    reasons = [failure(runner, 0, increment) for increment in range(MAX_FAILURES_KEPT + 2)]
    assert "could not be started" in reasons[0] and "no-such-program-anywhere" in reasons[-1]
    assert len(list((tmp_path / "work").iterdir())) == MAX_FAILURES_KEPT


def test_endless_output_is_stopped_and_little_of_it_is_kept(start):
    runner = start("[ {flood} = true ] && exec yes flooding; echo 1")
    with pytest.raises(IncrementFailure, match="limit of 100 MiB") as caught:
        runner.run({"flood": True}, 0, 0)
    assert (kept_folder(str(caught.value)) / "nkoray-stdout.txt").stat().st_size == MAX_KEPT_LOG_BYTES
    assert runner.run({"flood": False}, 0, 1).value == 1


@pytest.mark.parametrize("command", [["./bin/solve", "deck"], ["{python}", "solve.py", "deck"]])
def test_programs_and_templates_travel_to_a_node_without_the_folder(tmp_path, command):
    project = tmp_path / "project"
    (project / "bin").mkdir(parents=True)
    (project / "bin" / "solve").write_text('#!/bin/sh\necho $((2 * $(cat "$1")))')
    (project / "bin" / "solve").chmod(0o755)
    (project / "solve.py").write_text("import sys, factor; print(factor.K * int(open(sys.argv[1]).read()))")
    (project / "factor.py").write_text("K = 2")
    (project / "deck").write_text("{n}")
    pickled = pickle.dumps(Command(command, templates=["deck"], folder=project))
    shutil.rmtree(project)
    project.write_text("a file, so that no folder can be made under it")
    with closing(pickle.loads(pickled).start(project / "work")) as runner:
        assert runner.run({"n": 21}, 0, 0).value == 42


def test_identity_follows_the_inputs_and_not_their_folder(tmp_path):
    descriptions = []
    for name, deck in (("a", "x {x}"), ("b", "x {x}"), ("c", "y {x}")):
        (tmp_path / name).mkdir()
        (tmp_path / name / "deck").write_text(deck)
        descriptions.append(Command(["cat", "deck"], templates=["deck"], folder=tmp_path / name).describe())
    assert descriptions[0] == descriptions[1] != descriptions[2]


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("./solve --x {x}", {}, "must be a list"),
        (["./absent"], {}, "there is no file"),
        (["python", "absent.py"], {}, "there is no file"),
        (["./plain"], {}, "chmod"),
        (["true"], {"templates": ["absent"]}, "templates: There is no file"),
        (["true"], {"files": ["huge"]}, "limit of 100 MiB"),
        (["true"], {"stdin": "plain"}, "List it under"),
        (["true"], {"restart": ["true"]}, "Set mode to cumulative"),
        (["true"], {"mode": "cumulativ"}, "Did you mean 'cumulative'"),
        (["true"], {"number_format": "F10.4"}, "number_format must be"),
        (["true"], {"marks": "<>"}, "marks must be"),
        (["echo", "{densty}"], {}, r"{densty} is not a placeholder. Did you mean {density}"),
        (["echo", "${density}"], {}, r"Did you mean {density}"),
        (["echo", "{density:F10.4}"], {}, r"{density:F10.4} is not a placeholder"),
        (["echo", "{density}", "{sed}"], {}, r"Did you mean {seed}"),
        (["echo", "{density:6.3f}"], {}, "1000.000 is wider than 6 columns"),
        (["echo", "{density:d}"], {}, "type int"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(tmp_path, command, options, message):
    (tmp_path / "plain").touch()
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_BUNDLE_BYTES + 1)
    with pytest.raises(InputError, match=message):
        Command(command, folder=tmp_path, **options).check(Space({"density": (0, 1000)}))


def test_what_is_probably_a_mistake_is_doubted(tmp_path):
    (tmp_path / "mesh.dat").touch()
    space = Space({"x": (0, 1), "layers": Int(1, 3), "fixed": Choice(["one"])})
    warnings = Command(["cat", "{x}", "mesh.dat"], folder=tmp_path).check(space)
    assert [warning.split()[0] for warning in warnings] == ["{layers}", "{seed}", "mesh.dat"]
    assert Command(["echo", "{x}", "{layers}", "{seed}", "{print}"]).check(space) == []


OUTPUTS = {
    "cost": {"pattern": r"cost = (?P<value>\S+)"},
    "service": {"file": "summary.json", "json": {"value": "service.mean", "sd": "service.error"}},
    "trips": {"file": "summary.json", "json": "trips"},
}


def test_several_outputs_are_read_and_one_that_is_missing_says_why(start):
    script = """echo cost = {x}; echo '{"service": {"mean": 0.75, "error": 0.5}}' > summary.json"""
    outputs = start(script, outputs=OUTPUTS).run({"x": 2.5}, 0, 0).value
    assert (outputs["cost"], outputs["service"]) == ((2.5, None), (0.75, 0.25))
    assert outputs["trips"].startswith("summary.json holds no JSON with the key trips; its keys are service.")
    reason = failure(start("echo nothing", outputs=OUTPUTS))
    assert "cost: nothing in its standard output" in reason and "service: the program ended without" in reason


def test_a_study_takes_a_commands_outputs_and_checks_their_names_first(optimize):
    command = Command(["sh", "-c", "echo cost = {x} {seed}"], outputs=OUTPUTS)
    with pytest.raises(InputError, match=r"no output 'cots'\. Did you mean 'cost'"):
        optimize(command, {"x": (0, 1)}, objective="cots")
    history = optimize(command, {"x": (0, 1)}, objective="cost", budget=3).history
    assert history["cost"].tolist() == history["x"].tolist() and history["service"].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outputs": OUTPUTS, "output": {}}, "Keep one"),
        ({"outputs": ["cost"]}, "give each output's name"),
        ({"outputs": {"a": {}, "b": None}}, "outputs.b would read the same number as a"),
        ({"outputs": {"a": {"patern": "x"}}}, "outputs.a.patern: .* Did you mean 'pattern'"),
        ({"outputs": {"a": {"pattern": "x"}}}, "outputs.a.pattern: the value is not marked"),
        ({"outputs": {"pattern": "x"}}, "write `output` for a single one"),
        ({"output": OUTPUTS}, "Several outputs go under outputs"),
    ],
)
def test_a_mistake_in_outputs_names_its_key(options, message):
    with pytest.raises(InputError, match=message):
        Command(["true"], **options)


@pytest.mark.parametrize(
    "env", [{"TOKEN": "secret", "DEBUG": None}, {"TOKEN": ["secret"]}, ["TOKEN=secret"], {"TOKEN=secret": ""}]
)
def test_a_mistake_in_env_shows_no_value(env):
    with pytest.raises(InputError, match=r"^env") as mistake:
        Command(["true"], env=env)
    assert "secret" not in str(mistake.value)


@pytest.mark.parametrize("said", ["Submitted batch job 12 on cluster other", "12;other"])
def test_a_job_on_another_cluster_is_cancelled_there(start, tmp_path, said):
    """Slurm's --clusters needs its accounting database, so these two scripts stand in for it."""
    for name, script in [("sbatch", f"echo '{said}'; exit 1"), ("scancel", f'echo "$*" >> {tmp_path}/asked')]:
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    failure(start([tmp_path / "sbatch", "--wait"], env={"PATH": tmp_path}))
    assert (tmp_path / "asked").read_text() == "--clusters=other 12\n"
