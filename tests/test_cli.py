import json
import resource
import signal
import subprocess
import sys
import time
from importlib.metadata import version

import numpy as np
import pytest

from dpstream import PrivateClustering
from dpstream.cli import main
from tests.streams import planted

ROWS = planted(6000).round(4)
FLAGS = ["-k", "3", "--bounds", "x=0:1", "--bounds", "y=0:1"]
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
    return [json.loads(line) for line in text.splitlines()]


@pytest.mark.parametrize("profile", ["practical", "paper-tuned"])
def test_cluster_writes_what_the_estimator_releases(profile, run, tmp_path):
    extra = ["--seed", "4", "--profile", profile, "--horizon", "6000", "--coreset", "c.jsonl"]
    status, out, err = run("cluster", "in.csv", *FLAGS, *extra, "--flush")
    model = PrivateClustering(3, bounds=(0, 1), profile=profile, horizon=6000, random_state=4)
    history = model.fit(ROWS).history_
    assert status == 0
    assert lines(out) == [{"step": h.step, "centers": h.centers.tolist()} for h in history]
    written = lines((tmp_path / "c.jsonl").read_text())
    assert [w for line in written for w in line["weights"]] == model.coreset_.weights.tolist()
    assert [x for line in written for x in line["points"]] == model.coreset_.points.tolist()
    assert "a seed voids privacy" in err


def test_empty_and_clamped_rows_are_counted_on_standard_error_only(run, tmp_path):
    (tmp_path / "in.csv").write_text("x,y\n,1\nNaN,7\n2,0\n0,-inf\n0.5,0.5\n")
    status, out, err = run("cluster", "in.csv", "--bounds", "0:1")
    assert (status, [list(line) for line in lines(out)]) == (0, [["step", "centers"]])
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
        ([*FLAGS, "-k", "100000"], "at most 1024"),
        ([*FLAGS, "--profile", "paper"], "needs a horizon"),
        ([*FLAGS, "--profile", "paper", "--horizon", "100000000"], "cannot run here"),
        ([*FLAGS, "--coreset", "in.csv"], "same file"),
        ([*FLAGS, "--coreset", "out", "--state", "./out"], "same file"),
        ([*FLAGS, "--state", "nowhere/s"], "no such folder"),
        ([*FLAGS, "--plot", "p.doc"], "--plot must end in"),
        ([*FLAGS, "--after-step", "0"], "--after-step needs --state"),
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


def test_an_interrupted_feed_gets_its_plot_and_a_closed_pipe_its_status(run, tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}

    def obey_interrupts():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    command = [*COMMAND, "-", *FLAGS, "--plot", "p.png"]
    with subprocess.Popen(command, preexec_fn=obey_interrupts, **pipes) as child:
        child.stdin.write(as_csv(ROWS[:1]).encode())
        child.stdin.flush()
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert child.wait() == 130
    assert (tmp_path / "p.png").exists()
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
