import errno
import fcntl
import io
import json
import os
import resource
import signal
import subprocess
import sys
import time
from importlib.metadata import version
from types import SimpleNamespace

import numpy as np
import pytest

from dpstream import PrivateClustering
from dpstream.cli import main
from tests.compatibility.test_stored import stored
from tests.reading.support import Pipe, parquet
from tests.streams import planted

ROWS = planted(6000).round(4)
FLAGS = ["-k", "3", "--bounds", "x=0:1", "--bounds", "y=0:1"]
KEYS = ["step", "centers", "sizes", "inertia"]
COMMAND = [sys.executable, "-m", "dpstream", "cluster"]


def as_csv(rows):
    return "name,y,x\n" + "".join(f"row,{y},{x}\n" for x, y in rows.tolist())


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text(as_csv(ROWS))

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
        return stop.value.code, *capsys.readouterr()

    return run


def lines(text):
    return [json.loads(line, parse_constant=pytest.fail) for line in text.splitlines()]


def line_of(step, centers, sizes, inertia):
    return {"step": step, "centers": centers.tolist(), "sizes": sizes.tolist(), "inertia": inertia}


def history_lines(model):
    return [line_of(h.step, h.centers, h.sizes, h.inertia) for h in model.history_]


def final_line(model):
    line = line_of(model.n_steps_, model.cluster_centers_, model.cluster_sizes_, model.inertia_)
    return {**line, "final": True}


@pytest.mark.parametrize("profile", ["practical", "paper-tuned"])
def test_cluster_writes_what_the_estimator_releases(profile, run, tmp_path):
    extra = ["--seed", "4", "--profile", profile, "--horizon", "6000", "--coreset", "c.jsonl"]
    status, out, err = run("cluster", "in.csv", *FLAGS, *extra, "--flush")
    model = PrivateClustering(3, bounds=(0, 1), profile=profile, horizon=6000, random_state=4)
    assert (status, lines(out)) == (0, history_lines(model.partial_fit(ROWS).flush()))
    written = lines((tmp_path / "c.jsonl").read_text())
    assert [w for line in written for w in line["weights"]] == model.coreset_.weights.tolist()
    assert [x for line in written for x in line["points"]] == model.coreset_.points.tolist()
    assert "a seed voids privacy" in err


def test_a_tolerance_reaches_the_run(run):
    shown = []
    for tolerance in (0, 5):
        model = PrivateClustering(3, bounds=(0, 1), random_state=0, tolerance=tolerance)
        out = run("cluster", "in.csv", *FLAGS, "--seed", "0", "--tolerance", str(tolerance))[1]
        assert lines(out) == history_lines(model.partial_fit(ROWS))
        shown.append(len(lines(out)))
    assert shown[0] > shown[1]


@pytest.mark.parametrize("p", [1, 2])
def test_final_adds_one_line_with_the_latest_estimates(p, run):
    arguments = "cluster", "in.csv", *FLAGS, "--seed", "0", "-p", str(p), "--tolerance", "3"
    model = PrivateClustering(3, bounds=(0, 1), random_state=0, p=p, tolerance=3).partial_fit(ROWS)
    *changes, last = lines(run(*arguments, "--final")[1])
    assert (changes, last) == (lines(run(*arguments)[1]), final_line(model))
    assert last["centers"] == changes[-1]["centers"]
    assert sum(last["sizes"]) > sum(changes[-1]["sizes"])


@pytest.mark.parametrize("flush", [[], ["--flush"]])
def test_the_final_line_is_the_same_after_a_resume(flush, run, tmp_path):
    (tmp_path / "start.csv").write_text(as_csv(ROWS[:1111]))
    seeded = [*FLAGS, "--seed", "0", "--final"]
    run("cluster", "start.csv", *seeded, "--state", "s")
    unbroken = run("cluster", "in.csv", *seeded, *flush)[:2]
    assert run("cluster", "in.csv", *seeded, *flush, "--state", "s")[:2] == unbroken
    unseeded = "cluster", "in.csv", *FLAGS, "--final", *flush, "--state", "t"
    assert run(*unseeded)[:2] == run(*unseeded)[:2]


def test_the_final_line_shows_nothing_of_rows_since_the_last_release(run, tmp_path):
    shown = []
    for row in ("row,1,1\n", "row,0.2,0.2\n", "row,,\n"):
        (tmp_path / "in.csv").write_text(as_csv(ROWS[:3001]) + row)
        shown.append(run("cluster", "in.csv", *FLAGS, "--seed", "0", "--final")[1])
    assert shown[0] == shown[1] == shown[2]
    assert lines(shown[0])[-1]["step"] == 3002


def test_the_final_line_needs_the_end_of_the_input_but_no_row(run, tmp_path):
    (tmp_path / "in.csv").write_text(as_csv(ROWS[:1500]) + "row,0.5,oops\n")
    status, out, _ = run("cluster", "in.csv", *FLAGS, "--final")
    assert (status, {tuple(line) for line in lines(out)}) == (2, {tuple(KEYS)})
    (tmp_path / "in.csv").write_text("x,y\n")
    (line,) = lines(run("cluster", "in.csv", *FLAGS, "--final")[1])
    assert (line["step"], line["sizes"], line["inertia"]) == (0, [0, 0, 0], 0)


def test_an_inertia_that_overflows_is_left_out(run, tmp_path):
    (tmp_path / "in.csv").write_text(as_csv(ROWS * 1e200))
    arguments = "cluster", "in.csv", *FLAGS[:2], "--bounds", "x=0:1e200", "--bounds", "y=0:1e200"
    status, out, _ = run(*arguments, "--final", "--state", "s")
    assert (status, run(*arguments, "--final", "--state", "s")[1]) == (0, out)
    assert [list(line) for line in lines(out)[-2:]] == [KEYS[:3], [*KEYS[:3], "final"]]


def test_lines_that_were_stored_without_estimates_are_repeated_without(run, tmp_path):
    (tmp_path / "s").write_bytes(stored("format-2-practical.state"))
    old = PrivateClustering.load("s")
    (tmp_path / "in.csv").write_text(as_csv(1 - ROWS))
    flags = ["--epsilon", str(old.epsilon), "--seed", str(old.random_state), "--final", "--flush"]
    flags += ["--state", "s", "--after-step", str(old.n_steps_)]
    status, out, err = run("cluster", "in.csv", *FLAGS, *flags)
    assert status == 0, err
    earlier, later = lines(out)[: len(old.history_)], lines(out)[len(old.history_) :]
    assert earlier == [{"step": h.step, "centers": h.centers.tolist()} for h in old.history_]
    assert {tuple(line) for line in later} == {tuple(KEYS), (*KEYS, "final")}


def test_empty_and_clamped_rows_are_counted_on_standard_error_only(run, tmp_path):
    (tmp_path / "in.csv").write_text("x,y\n,1\nNaN,7\n2,0\n0,-inf\n0.5,0.5\n")
    status, out, err = run("cluster", "in.csv", "--bounds", "0:1")
    assert (status, [list(line) for line in lines(out)]) == (0, [KEYS])
    assert "not private: 5 rows learned, 2 with an empty or NaN cell (taken as ⊥), 2 clamped" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--bounds is required"),
        (["--bounds", "x=1:0"], "inverted"),
        (["--bounds", "x=0..1"], "is not NAME=LOW:HIGH"),
        (["--bounds", "x=0:1", "--bounds", "0:1"], "name every column"),
        (["--bounds", "\x1b[2Jz=0:1"], "no column"),
        ([*FLAGS, "--epsilon", "-1"], "epsilon must be positive"),
        ([*FLAGS, "--delta", "2"], "delta"),
        ([*FLAGS, "-p", "0.5"], "p must be at least 1"),
        ([*FLAGS, "--tolerance", "-0.1"], "tolerance must be at least 0"),
        ([*FLAGS, "--tolerance", "nan"], "tolerance must be"),
        ([*FLAGS, "--tolerance", "0", "--profile", "paper-tuned", "--horizon", "9"], "practical"),
        ([*FLAGS, "-k", "100000"], "at most 1024"),
        ([*FLAGS, "--profile", "paper"], "needs a horizon"),
        ([*FLAGS, "--profile", "paper", "--horizon", "100000000"], "cannot run here"),
        ([*FLAGS, "--coreset", "in.csv"], "same file"),
        ([*FLAGS, "--coreset", "out", "--state", "./out"], "same file"),
        ([*FLAGS, "--state", "nowhere/s"], "no such folder"),
        ([*FLAGS, "--plot", "p.doc"], "--plot must end in"),
        ([*FLAGS, "--after-step", "0"], "--after-step needs --state"),
        ([*FLAGS, "--person", "name"], "need each other"),
        ([*FLAGS, "--max-rows-per-person", "2"], "need each other"),
        ([*FLAGS, "--person", "X", "--max-rows-per-person", "2"], "same column"),
        ([*FLAGS, "--person", "who", "--max-rows-per-person", "2"], "no column 'who'"),
        ([*FLAGS, "gone.csv"], "gone.csv: cannot be read"),
        ([*FLAGS, "-", "-"], "only once"),
    ],
)
def test_bad_usage_exits_2_with_its_cause(flags, cause, run, tmp_path):
    status, out, err = run("cluster", "in.csv", *flags)
    assert (status, out) == (2, "")
    assert cause in err
    assert "\x1b" not in err
    assert (tmp_path / "in.csv").read_text() == as_csv(ROWS)


def test_a_bad_row_or_the_horizon_keeps_earlier_releases(run, tmp_path):
    (tmp_path / "in.csv").write_text(as_csv(np.vstack([ROWS[:1500], 1 - ROWS[1500:]])))
    whole = lines(run("cluster", "in.csv", *FLAGS, "--seed", "0")[1])
    earlier = [line for line in whole if line["step"] <= 1500]
    status, out, err = run("cluster", "in.csv", *FLAGS, "--seed", "0", "--horizon", "1500")
    assert (status, lines(out), "past the horizon" in err) == (2, earlier, True)
    (tmp_path / "bad.csv").write_text(as_csv(ROWS[:1500]) + "row,0.5,oops\n")
    status, out, err = run("cluster", "bad.csv", *FLAGS, "--seed", "0", "--state", "s")
    assert (status, lines(out), "line 1502" in err) == (2, earlier, True)
    assert lines(run("cluster", "in.csv", *FLAGS, "--seed", "0", "--state", "s")[1]) == whole
    assert 1 < len(earlier) < len(whole)


@pytest.mark.parametrize("seed", [[], ["--seed", "0"]])
def test_a_rerun_repeats_its_releases_and_takes_new_rows(seed, run, tmp_path):
    (tmp_path / "start.csv").write_text(as_csv(ROWS[:1111]))
    (tmp_path / "rest.csv").write_text(as_csv(ROWS[1111:]))
    flags = [*FLAGS, *seed]
    start = run("cluster", "start.csv", *flags, "--state", "s")[1]
    (tmp_path / "twin").write_bytes((tmp_path / "s").read_bytes())
    whole = run("cluster", "in.csv", *flags, "--state", "s", "--coreset", "a")[:2]
    assert run("cluster", "in.csv", *flags, "--state", "s", "--coreset", "b")[:2] == whole
    twin = ["--state", "twin", "--after-step", "1111", "--coreset", "t"]
    status, out, _ = run("cluster", "rest.csv", *flags, *twin)
    assert (status, out.startswith(start), whole[1].startswith(start)) == (0, True, True)
    assert ((tmp_path / "t").read_text() == (tmp_path / "a").read_text()) == bool(seed)
    assert out == whole[1] or not seed
    assert (tmp_path / "a").read_text() == (tmp_path / "b").read_text() != ""
    assert PrivateClustering.load("s").cluster_centers_.tolist() == lines(whole[1])[-1]["centers"]


def test_a_rerun_that_differs_is_refused(run, tmp_path):
    run("cluster", "in.csv", *FLAGS, "--state", "s", "--coreset", "c")
    before = (tmp_path / "s").read_bytes(), (tmp_path / "c").read_bytes()
    for row in (0, 5999):
        changed = ROWS.copy()
        changed[row] += 0.001
        (tmp_path / f"changed{row}.csv").write_text(as_csv(changed))
    (tmp_path / "short.csv").write_text(as_csv(ROWS[:-1]))
    for arguments, cause in [
        (["in.csv", *FLAGS, "--epsilon", "2"], "epsilon changed"),
        (["in.csv", *FLAGS, "--tolerance", "0"], "tolerance changed"),
        (["in.csv", *FLAGS, "--seed", "1"], "seed changed"),
        (["in.csv", *FLAGS[:4], "--bounds", "y=0:2"], "bounds changed"),
        (["in.csv", *FLAGS[:2], *FLAGS[4:], *FLAGS[2:4]], "columns changed"),
        (["changed0.csv", *FLAGS], "input has changed"),
        (["changed5999.csv", *FLAGS], "input has changed"),
        (["in.csv", *FLAGS, "--after-step", "5000"], "has seen 6000 rows"),
        (["short.csv", *FLAGS], "it has 5999 rows"),
    ]:
        status, out, err = run("cluster", *arguments, "--state", "s", "--coreset", "c")
        assert (status, out, cause in err) == (2, "", True)
    assert ((tmp_path / "s").read_bytes(), (tmp_path / "c").read_bytes()) == before


def test_a_live_pipe_gets_each_release_at_once_and_locks_its_state(run):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*COMMAND, "-", *FLAGS, "--state", "s"], text=True, **pipes) as child:
        child.stdin.write(as_csv(ROWS[:1]))
        child.stdin.flush()
        first = child.stdout.readline()
        assert PrivateClustering.load("s").n_steps_ == json.loads(first)["step"] == 1
        status, _, err = run("cluster", "in.csv", *FLAGS, "--state", "s")
        assert (status, "another writer" in err) == (2, True)
        child.kill()
    assert run("cluster", "in.csv", *FLAGS, "--state", "s")[1].startswith(first)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_feed_gets_its_plot(stop, run, tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}

    def obey_interrupts():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    command = [*COMMAND, "-", *FLAGS, "--plot", "p.png"]
    with subprocess.Popen(command, preexec_fn=obey_interrupts, **pipes) as child:
        child.stdin.write(as_csv(ROWS[:1]).encode())
        child.stdin.flush()
        child.stdout.readline()
        child.send_signal(stop)
        assert child.wait() == 130
    assert (tmp_path / "p.png").exists()


def test_a_closed_pipe_gets_its_status(run):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "in.csv", *FLAGS], **pipes) as child:
        child.stdout.close()
        assert (b"Traceback" in child.stderr.read(), child.wait()) == (False, 141)


def test_numbers_parted_by_spaces_name_their_flag(run, tmp_path):
    np.savetxt(tmp_path / "in.txt", ROWS[:5])
    assert "--delimiter space" in run("cluster", "in.txt", "--bounds", "0:1")[2]
    assert run("cluster", "in.txt", "--bounds", "0:1", "--delimiter", "space")[0] == 0


def test_version(run):
    assert run("--version")[:2] == (0, f"dpstream {version('dpstream')}\n")


def test_kills_at_any_moment_never_change_a_release(run, tmp_path):
    drifting = planted(150_000) * np.linspace(0.2, 1, 150_000)[:, None]
    (tmp_path / "in.csv").write_text(as_csv(drifting.round(4)))
    arguments = ["in.csv", *FLAGS, "--seed", "0"]
    unbroken = run("cluster", *arguments, "--coreset", "unbroken")[1]
    arguments += ["--state", "s", "--coreset", "c"]
    statuses = []
    for delay in (0, 0.01, 0.03, 0.06, 0.1):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen([*COMMAND, *arguments], text=True, **pipes) as child:
            out = child.stdout.readline()
            time.sleep(delay)
            child.kill()
            out += child.stdout.read()
        statuses.append(child.returncode)
        assert unbroken.startswith(out)
        assert PrivateClustering.load("s").n_steps_ >= lines(out)[-1]["step"]
    assert -signal.SIGKILL in statuses
    assert run("cluster", *arguments)[1] == unbroken
    assert (tmp_path / "c").read_text() == (tmp_path / "unbroken").read_text()


def test_nothing_is_published_if_the_state_cannot_be_written(run, tmp_path):
    def tiny_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    done = subprocess.run(
        [*COMMAND, "in.csv", *FLAGS, "--state", "s"],
        capture_output=True,
        text=True,
        preexec_fn=tiny_disk,
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert "cannot write the state file 's': File too large" in done.stderr
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize("bounds", [FLAGS, ["--bounds", "x=0:1"]])
def test_plot_is_drawn(bounds, run, tmp_path):
    assert run("cluster", "in.csv", *bounds, "--plot", "p.png")[0] == 0
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_plot_keeps_column_names_as_text_and_works_with_no_release(run, tmp_path):
    (tmp_path / "in.csv").write_text("$\\nope{$,</svg><script>\n0,0\n")
    assert run("cluster", "in.csv", "--bounds", "0:1", "--plot", "p.svg")[0] == 0
    assert "<script>" not in (tmp_path / "p.svg").read_text()


def test_a_missing_extra_gives_its_install_command(run, monkeypatch):
    monkeypatch.setattr("dpstream.plotting.find_spec", lambda _: None)
    status, out, err = run("demo", "--plot", "p.png")
    assert (status, out, 'pip install ".[plot]"' in err) == (2, "", True)


def test_demo(run):
    status, out, err = run("demo", "--seed", "0")
    assert status == 0
    assert all(part in out for part in ("GeoNames", "Center changes", "practical: ε = 1"))
    assert 0.99 < float(err.rpartition("ratio ")[2].strip(")\n")) < 1.25


@pytest.mark.parametrize("profile", ["paper", "paper-tuned", "practical"])
def test_plan(profile, run):
    flags = ["plan", "--horizon", "1e6", "--dimension", "2", "--delta", "0", "--profile", profile]
    plan = json.loads(run(*flags, "--json")[1])
    assert plan["profile"] == profile
    assert 0.9 < plan["budget"]["epsilon"] <= 1
    assert (plan["tau"] > 10**6) == (plan["copies"] > 1) == (profile == "paper")
    assert "└─" in run(*flags)[1]
    assert run("plan", "--horizon", "1.5", "--dimension", "2")[0] == 2


POINTS = [{"lat": 10.5, "lon": 1.5}, {"lat": 20.25, "lon": 2.5}]
TABLE = "lat,lon\n10.5,1.5\n20.25,2.5\n"
NAMED = ["--bounds", "lat=-90:90", "--bounds", "lon=-180:180"]
BY_NUMBER = ["--header", "--bounds", "1=0:50", "--bounds", "2=0:50"]
TABLES = {
    "note.csv": ('lat,lon,note\n1,2,"a\n80,170,b\n81,171,c"\n3,4,d\n', NAMED, 0, "2 rows learned"),
    "shift.csv": ("city,lat,lon,note\nA,1,2,\nB, 9,3,4,\n", NAMED, 2, "line 3 has 5 cells"),
    "wrapped.json": (json.dumps({"data": POINTS}), NAMED, 0, "'data' holds a list"),
    "nested.jsonl": (json.dumps({"pos": POINTS[0]}), NAMED, 0, "name it 'pos.lat'"),
    "dotted.jsonl": ('{"pos": {"lat": 1}}', ["--bounds", "pos.lat=0:9"], 0, "1 rows learned, 0"),
    "numbers.csv": ("0,1,2\n7,8,9\n", BY_NUMBER, 0, "could be the number of column 1"),
    "na.csv": (TABLE + "NA,3\n", NAMED, 0, "3 rows learned, 1 with"),
    "code.csv": (
        TABLE + "?,3\n1,-9\n",
        [*NAMED, "--missing", "?", "--missing", "-9"],
        0,
        ", 2 with",
    ),
    "array.json": (json.dumps(POINTS, indent=2), NAMED, 0, "2 rows learned, 0"),
    "joined.csv": (TABLE * 2, NAMED, 0, "4 rows learned, 0"),
    "aligned.txt": (
        "lat    lon\n 9.25  2.5\n",
        [*NAMED, "--delimiter", "space"],
        0,
        "1 rows learned, 0",
    ),
    "lists.parquet": (parquet(v=[[1.0, 2], [3, 4]]), ["--bounds", "0:5"], 0, "2 rows learned, 0"),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables_as_people_have_them(name, run, tmp_path):
    data, flags, expected, message = TABLES[name]
    (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
    status, _, err = run("cluster", name, "-k", "2", *flags)
    assert (status, message in err) == (expected, True), err


def test_several_files_are_one_stream(run, tmp_path):
    (tmp_path / "a.csv").write_text(as_csv(ROWS[:999]))
    (tmp_path / "b.json").write_text(json.dumps([{"x": x, "y": y} for x, y in ROWS[999:].tolist()]))
    flags = [*FLAGS, "--seed", "0"]
    assert run("cluster", "a.csv", "b.json", *flags)[:2] == run("cluster", "in.csv", *flags)[:2]
    assert "same file" in run("cluster", "a.csv", "b.json", *flags, "--coreset", "b.json")[2]


def test_a_pipe_after_a_file_is_saved_before_it_waits(run, tmp_path, monkeypatch):
    saved = []

    def feed():
        yield as_csv(ROWS[5:7]).encode()
        saved.append(PrivateClustering.load("s").n_steps_ if os.path.exists("s") else 0)

    (tmp_path / "in.csv").write_text(as_csv(ROWS[:5]))
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=Pipe(feed())))
    monkeypatch.setattr("dpstream.cli.cluster._path_of", lambda file: file)
    assert (run("cluster", "in.csv", "-", *FLAGS, "--state", "s")[0], saved) == (0, [7])


def test_without_standard_error_nothing_private_goes_to_standard_output(run, tmp_path, monkeypatch):
    """As under `2>&-`, where Python has None for it."""
    (tmp_path / "in.csv").write_text("x,y\n0,0\nsecret,1\n")
    monkeypatch.setattr(sys, "stderr", None)
    status, out, _ = run("cluster", "in.csv", *FLAGS)
    sys.stderr.close()
    assert (status, [list(line) for line in lines(out)]) == (2, [KEYS])


def test_a_lists_items_share_its_range_and_are_named_in_the_state(run, tmp_path):
    (tmp_path / "v.parquet").write_bytes(parquet(age=[30], v=[[1.0, 2.0]]))
    arguments = "cluster", "v.parquet", "--bounds", "v=0:4", "--bounds", "age=0:90", "--state", "s"
    assert run(*arguments)[:2] == run(*arguments)[:2]
    model = PrivateClustering.load("s")
    assert model.feature_names_in_.tolist() == ["v.1", "v.2", "age"]
    assert (model.cluster_centers_[:, :2] <= 4).all()


PEOPLE = np.random.default_rng(0).integers(1500, size=len(ROWS))
CAPPED = [*FLAGS, "--epsilon", "4", "--seed", "0", "--person", "who", "--max-rows-per-person", "3"]


def with_people(part, spell="{}".format):
    rows = zip(PEOPLE[part].tolist(), ROWS[part].tolist(), strict=True)
    return "who,x,y\n" + "".join(f"{spell(who)},{x},{y}\n" for who, (x, y) in rows)


def test_a_person_is_one_person_in_every_file_and_after_a_resume(run, tmp_path):
    model = PrivateClustering(3, bounds=(0, 1), epsilon=4, random_state=0, max_rows_per_person=3)
    expected = history_lines(model.partial_fit(ROWS, person=PEOPLE))
    (tmp_path / "a.csv").write_text(with_people(slice(2000), '"{}.0"'.format))
    (tmp_path / "b").write_bytes(
        parquet(who=PEOPLE[2000:2100], x=ROWS[2000:2100, 0], y=ROWS[2000:2100, 1])
    )
    (tmp_path / "c.csv").write_text(with_people(slice(2100, None)))
    assert lines(run("cluster", "a.csv", "b", "c.csv", *CAPPED)[1]) == expected
    for state, again in [("s", ["a.csv"]), ("t", ["--after-step", "2000"])]:
        run("cluster", "a.csv", *CAPPED, "--state", state)
        assert lines(run("cluster", *again, "b", "c.csv", *CAPPED, "--state", state)[1]) == expected
    assert len(expected) > 1


def test_ids_stay_with_their_rows_when_a_grown_file_is_resumed(run, tmp_path):
    """The rows that the state has seen end inside one of the reader's batches."""
    for part in (slice(300), slice(1200)):
        (tmp_path / "a.csv").write_text(with_people(part).replace(f"\n{PEOPLE[1]},", "\nNA,"))
        resumed = run("cluster", "a.csv", *CAPPED, "--final", "--state", "s")[:2]
    assert resumed == run("cluster", "a.csv", *CAPPED, "--final")[:2]
    assert run("cluster", "a.csv", *CAPPED, "--final", "--state", "s")[:2] == resumed


def test_a_rerun_with_other_ids_or_another_cap_is_refused(run, tmp_path):
    (tmp_path / "a.csv").write_text(with_people(slice(100)))
    (tmp_path / "renamed.csv").write_text(with_people(slice(100), "p{}".format))
    assert run("cluster", "a.csv", *CAPPED, "--state", "s")[0] == 0
    for arguments, cause in [
        (["renamed.csv", *CAPPED], "input has changed"),
        (["a.csv", *CAPPED[:-1], "4"], "max_rows_per_person changed"),
        (["a.csv", *CAPPED[:-4]], "max_rows_per_person changed"),
    ]:
        status, out, err = run("cluster", *arguments, "--state", "s")
        assert (status, out, cause in err) == (2, "", True)


def test_covered_outputs_show_no_id_and_no_row_beyond_the_cap(run, tmp_path):
    shown = []
    for who, extra in [("ada", "ada,1,1\n"), ("grace", ",1,1\n"), ("7007", "NA,,\n")]:
        (tmp_path / "a.csv").write_text(with_people(slice(900)) + f"{who},0,0\n" * 3 + extra * 900)
        status, out, err = run("cluster", "a.csv", *CAPPED, "--flush", "--coreset", "c")
        shown.append((status, out, (tmp_path / "c").read_text()))
        assert ("900 more with no id" in err) == (who == "grace")
    assert shown[0] == shown[1] == shown[2] and shown[0][0] == 0


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
@pytest.mark.parametrize(
    "arguments",
    [
        *(["--help"], ["cluster", "--help"], ["demo", "--help"]),
        *(["plan", "-d", "2", "--horizon", "9"], ["cluster", "in.csv", *FLAGS]),
    ],
)
def test_output_that_is_not_utf_8(encoding, arguments, run, monkeypatch):
    streams = [io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2)]
    monkeypatch.setattr(sys, "stdout", streams[0])
    monkeypatch.setattr(sys, "stderr", streams[1])
    assert run(*arguments)[0] == 0
    out, err = (stream.buffer.getvalue() for stream in streams)
    # Typer takes ASCII for a mistake, and writes its help in UTF-8.
    assert b"epsilon" in out or b"none" in err or (encoding == "ascii" and "ε" in out.decode())


@pytest.mark.parametrize("error", [RuntimeError, MemoryError, EOFError])
def test_no_unexpected_error_exits_with_1(error, run, monkeypatch):
    def broken(*_):
        raise error

    monkeypatch.setattr("dpstream.cli.publisher.Publisher.publish", broken)
    assert run("cluster", "in.csv", *FLAGS)[0] == 2


@pytest.mark.parametrize(
    ("failure", "calls", "status"),
    [(0, ["full"] * 2, 0), (errno.ENOTSUP, ["full", "plain"] * 2, 0), (errno.EIO, ["full"] * 2, 2)],
)
def test_macos_flushes_the_drives_cache_too(failure, calls, status, run, monkeypatch):
    made = []

    def full(_, command):
        made.append("full" if command == 51 else command)
        if failure:
            raise OSError(failure, os.strerror(failure))

    monkeypatch.setattr("dpstream.state.files.sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", full)
    monkeypatch.setattr(os, "fsync", lambda _: made.append("plain"))
    result, out, _ = run("cluster", "in.csv", *FLAGS, "--state", "s")
    assert (made, result, bool(out)) == (calls, status, status == 0)
