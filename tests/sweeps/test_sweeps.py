import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jupytext
import polars as pl
import psutil
import pytest

from zanicc_lite.errors import InputError
from zanicc_lite.support.outputs import LEDGER, claim, table_with
from zanicc_lite.sweeps import inputs
from zanicc_lite.sweeps import sweep as sweeps
from zanicc_lite.sweeps.specs import read_spec
from zanicc_lite.sweeps.sweep import sweep
from zanicc_lite.version import __version__

NOTEBOOK = """\
# %% tags=["parameters"]
size = 1
fate = "finish"
names = ["a"]
seed = 7

# %%
import os, pathlib, signal, time
import polars as pl

if fate == "raise" and not os.path.exists("mended"):
    raise ValueError("out of pollen")
if fate == "die" and not os.path.exists("mended"):
    os.kill(os.getpid(), signal.SIGKILL)
if fate == "linger" and os.path.exists("doomed"):
    pathlib.Path("started").write_text(str(os.getpid()))
    time.sleep(60)
row = {"square": size**2, "threads": os.environ["NUMBA_NUM_THREADS"], "folder": os.getcwd()}
result = pl.DataFrame([row])
if fate == "split":
    result = {"main": result, "detail": pl.DataFrame({"name": names})}
if fate == "forget":
    del result
"""


@pytest.fixture
def write_spec(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.py").write_text(NOTEBOOK)

    def write(text, head='notebook = "study.py"\n'):
        (tmp_path / "study.toml").write_text(head + text)
        return tmp_path / "study.toml"

    return write


def wait_for(path):
    for _ in range(1200):
        if path.exists():
            return
        time.sleep(0.1)
    pytest.fail(f"{path} never appeared")


@pytest.mark.slow
def test_a_sweep_survives_failures_and_then_redoes_only_those(write_spec, tmp_path, monkeypatch):
    monkeypatch.setattr(sweeps, "n_threads", lambda: 2)
    spec = write_spec(
        'table = "all.csv"\n[parameters]\nsize = 3\n[grid]\nfate = ["raise", "die", "finish"]'
    )
    first = sweep(spec, workers=8)
    assert "ValueError: out of pollen" in first.failed["fate=raise"]
    assert "Kernel died" in first.failed["fate=die"]
    assert "1 done, 0 done before, 2 failed" in str(first)
    assert not (tmp_path / "all.csv").exists()
    row = first.tables[""].row(0, named=True)
    assert (row["size"], row["square"], row["seed"], row["version"]) == (3, 9, 7, __version__)
    assert row["threads"] == "1"  # two cores between two workers
    assert row["run_seconds"] > 0

    (tmp_path / "mended").touch()
    second = sweep(spec)
    assert (second.ran, second.skipped, second.failed) == (2, 1, {})
    assert pl.read_csv("all.csv")["fate"].to_list() == ["raise", "die", "finish"]
    assert len(list((tmp_path / "runs" / "study").glob("*.parquet"))) == 3
    assert sweep(spec).skipped == 3
    assert not list(tmp_path.rglob("*.earlier-*"))


@pytest.mark.slow
def test_a_lone_run_gets_every_core_and_may_leave_several_tables(write_spec, tmp_path, monkeypatch):
    monkeypatch.setattr(sweeps, "n_threads", lambda: 4)
    jupytext.write(jupytext.read("study.py"), "study.ipynb")
    spec = write_spec(
        '[parameters]\nfate = "split"\nnames = ["x", "y"]', '\ufeffnotebook = "study.ipynb"\r\n'
    )
    report = sweep(spec, out="here")
    assert report.tables["main"]["threads"].to_list() == ["4"]
    detail = pl.read_csv(tmp_path / "here" / "study_detail.csv")
    assert detail["name"].to_list() == ["x", "y"]
    assert "square" not in detail.columns

    next((tmp_path / "here").glob("*.parquet")).write_bytes(b"damaged")
    assert sweep(spec, out="here").ran == 1

    detail.with_columns(name=pl.lit("mine")).write_csv("here/study_detail.csv")
    with pytest.raises(InputError, match=r"study_detail\.csv has changed"):
        sweep(spec, out="here")


@pytest.mark.slow
def test_a_sweep_replaces_no_file_of_the_users(write_spec, tmp_path):
    spec = write_spec('table = "all.csv"')
    (tmp_path / "mine").mkdir()
    for theirs in tmp_path / "all.csv", tmp_path / "mine" / "spec.toml":
        theirs.write_text("precious")
        with pytest.raises(InputError, match=f"{theirs.name} exists"):
            sweep(spec, out="mine")
        assert theirs.read_text() == "precious"
        theirs.unlink()
    assert sweep(spec, out="mine").ran == 1
    (tmp_path / "mine" / "spec.toml").write_text("# as the first release left it")
    assert sweep(spec, out="mine").skipped == 1
    assert "first release" in (tmp_path / "mine" / "spec.toml").read_text()

    edited = pl.read_csv("all.csv").with_columns(square=-1).write_csv()
    (tmp_path / "all.csv").write_text(edited)
    with pytest.raises(InputError, match=r"all\.csv has changed"):
        sweep(spec, out="mine")
    (tmp_path / LEDGER).unlink()  # now it might be a release's table
    assert sweep(spec, out="mine").skipped == 1
    assert (tmp_path / "all.earlier-1.csv").read_text() == edited


def test_the_books_tables_can_be_renewed_by_their_sweeps():
    tables = Path(__file__).parents[2] / "book" / "tables"
    swept = [path for path in tables.glob("[!.]*") if table_with("version")(path)]
    assert len(swept) > 20
    for path in swept:
        claim(path, table_with(*sweeps.LAST_COLUMNS))


@pytest.mark.slow
def test_a_tilde_in_a_spec_means_the_home_folder(write_spec, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    write_spec('table = "~/all.csv"', head='notebook = "~/study.py"\n')
    assert sweep("~/study.toml", out="~/out").files == (tmp_path / "all.csv",)
    assert (tmp_path / "out" / "spec.toml").exists()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_ctrl_c_kills_the_run_in_progress_and_says_how_to_resume(write_spec, tmp_path):
    spec = write_spec('[grid]\nfate = ["finish", "linger"]')
    (tmp_path / "study.py").write_text(NOTEBOOK.replace("sleep(60)", "sleep(600)"))
    (tmp_path / "doomed").touch()
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    program = f"{listen}; from zanicc_lite.cli import main; main()"
    command = [sys.executable, "-c", program, "sweep", spec, "--workers", "1"]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    try:
        wait_for(tmp_path / "started")
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert "1 of 2 runs are done" in said and "same sweep again" in said
    assert "Traceback" not in said and process.returncode == 130
    assert not psutil.pid_exists(int((tmp_path / "started").read_text()))
    assert len(list(tmp_path.glob("runs/study/*.parquet"))) == 1


@pytest.mark.parametrize(
    ("edited", "renewed"),
    [
        ("package/trees/tree.py", [True, True]),
        ("package/data/calibration.npz", [True, True]),
        ("package/trees/__pycache__/tree.pyc", [False, False]),
        ("helper.py", [True, True]),
        ("tools/deep.py", [True, True]),
        ("lake [2].csv", [True, True]),
        ("cores/new.csv", [True, True]),
        ("ages/north/a.txt", [True, True]),
        ("ages/.DS_Store", [False, False]),
        ("first.csv", [True, False]),
        ("a", [True, True]),  # which a default names
        ("unused.py", [False, False]),
    ],
)
def test_a_run_is_new_when_a_file_that_it_depends_on_changes(
    write_spec, tmp_path, monkeypatch, edited, renewed
):
    def put(name, text=""):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    monkeypatch.setattr(inputs, "PACKAGE", tmp_path / "package")
    for name in "lake [2].csv", "cores/old.csv", "ages/north/a.txt", "first.csv", "tools/deep.py":
        put(name)
    put("helper.py", "from tools.deep import c")
    put("study.py", NOTEBOOK + "import math, helper")
    declared = 'inputs = ["lake [2].csv", "cores/*.csv", "ages"]\n'
    spec = write_spec(declared + '[grid]\nfate = ["first.csv", "second.csv"]')
    before = read_spec(spec).runs
    put(edited, "edited")
    assert [old != new for old, new in zip(before, read_spec(spec).runs, strict=True)] == renewed


@pytest.mark.slow
def test_a_run_is_redone_when_its_input_has_changed_and_only_then(write_spec, tmp_path):
    (tmp_path / "study.py").write_text(NOTEBOOK + 'result = pl.read_csv("a.csv")')
    spec = write_spec('inputs = ["a.csv"]')
    found = []
    for x in 1, 1, 2:
        (tmp_path / "a.csv").write_text(f"x\n{x}\n")
        report = sweep(spec)
        found.append((report.ran, report.tables[""]["x"].item()))
    assert found == [(1, 1), (0, 1), (1, 2)]


@pytest.mark.slow
def test_a_notebook_without_a_result_is_told_so(write_spec):
    report = sweep(write_spec('[parameters]\nfate = "forget"'))
    assert "Set `result`" in report.failed["the only run"]


def test_a_run_is_new_when_its_code_changes_but_not_when_its_prose_does(write_spec, tmp_path):
    spec = write_spec("[grid]\nsize = [1, 2]")
    before = read_spec(spec).runs
    (tmp_path / "study.py").write_text(NOTEBOOK + "\n# %% [markdown]\n# The end.\n")
    assert read_spec(spec).runs == before
    (tmp_path / "study.py").write_text(NOTEBOOK.replace("size**2", "size**3"))
    assert len({run.key for run in before + read_spec(spec).runs}) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[grid]\nsise = [1]", "study.toml: Unknown parameter 'sise'. Did you mean 'size'"),
        ("[parameters]\nsead = 1", "Did you mean 'seed'"),
        ("[gird]\nsize = [1]", "Did you mean 'grid'"),
        ("grid = 3", r"a \[grid\] section"),
        ("[grid]\nsize = 3", "a list of values"),
        ("[grid]\nsize = []", "a list of values"),
        ("[grid]\nsize = [1, 1]", "same value twice"),
        ("[grid]\nsize = [1]\n[parameters]\nsize = 2", "under both"),
        ("[parameters]\nsize = 2020-01-01", "in quotes"),
        ('table = "out.xlsx"', ".csv or .parquet"),
        ('inputs = "a.csv"', r'inputs = \["a file name"\]'),
        ('inputs = ["lost*.csv"]', r"No file matches the input .*lost\*\.csv"),
        ("inputs = [3]", "put 3 in quotes"),
        ("[grid", "not a sweep specification"),
        pytest.param(f"[grid]\nsize = {[*range(400)]}\nseed = {[*range(400)]}", "limit", id="huge"),
    ],
)
def test_a_bad_spec_is_refused_before_anything_runs(write_spec, tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        sweep(write_spec(text))
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("absent.py", None, "Cannot read the notebook"),
        ("plain.py", "size = 1", 'tagged "parameters"'),
        ("broken.ipynb", "{", "is not a .ipynb"),
        ("sheet.xlsx", "a", "is not a .ipynb"),
    ],
)
def test_a_bad_notebook_is_refused(write_spec, tmp_path, name, content, message):
    if content:
        (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        sweep(write_spec("", head=f'notebook = "{name}"'))


@pytest.fixture
def cluster(tmp_path):
    """A scheduler on the loopback address, and a way to start workers in folders of their own."""
    from distributed import LocalCluster

    workers = []

    def start_worker(folder):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        options = ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        options += ["--dashboard-address", "127.0.0.1:0"]
        scratch = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
        workers.append(subprocess.Popen(command + options, cwd=folder, env=scratch))
        return workers[-1]

    with LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as local:
        yield local.scheduler_address, start_worker
        for worker in workers:
            worker.kill()
            worker.wait()


@pytest.mark.slow
def test_a_cluster_finishes_the_sweep_when_a_worker_is_killed(write_spec, tmp_path, cluster):
    address, start_worker = cluster
    first, second = tmp_path / "first", tmp_path / "second"
    first.mkdir()
    second.mkdir()
    (first / "doomed").touch()
    spec = write_spec('[parameters]\nfate = "linger"\n[grid]\nsize = [2, 3]')
    doomed = start_worker(first)
    pool = ThreadPoolExecutor(1)
    running = pool.submit(sweep, spec, scheduler=address)
    wait_for(first / "started")
    start_worker(second)
    doomed.send_signal(signal.SIGKILL)
    report = running.result(timeout=240)
    assert report.failed == {}
    assert report.tables[""].select("square", "folder").rows() == [
        (4, str(second)),
        (9, str(second)),
    ]
    assert len(list((tmp_path / "runs" / "study").glob("*.parquet"))) == 2
    assert not list(second.rglob("*.parquet"))


def test_an_absent_scheduler_is_named(write_spec, monkeypatch):
    monkeypatch.setattr(sweeps, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            sweep(write_spec(""), scheduler=address)
