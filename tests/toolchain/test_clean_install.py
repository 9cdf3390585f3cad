"""A stranger's install: a new environment, and empty caches. It needs uv and the package registries."""

import json
import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import pytest

from support.ape_projects import default_project, trade_with_the_template
from support.site import Visit

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
ORDERS = "trader,side,amount,price\nalice,bid,5,12\nbob,ask,5,10\n"
LIST_PACKAGES = "from importlib.metadata import distributions; print([each.name for each in distributions()])"


def output(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def interpreter(version):
    if (found := subprocess.run(["uv", "python", "find", version], capture_output=True, text=True)).returncode == 0:
        return found.stdout.strip()
    for program in Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")).glob(f"versions/{version}.*/bin/python"):
        return program
    return pytest.skip(f"there is no Python {version}; `uv python install {version}` gets one")


@pytest.fixture
def work(tmp_path, monkeypatch):
    """Each case leaves over a gigabyte, and pytest would keep it."""
    (folder := tmp_path / "work").mkdir()
    monkeypatch.chdir(folder)
    for name in list(os.environ):
        if name.startswith(("CLEARBOOK_", "SOLCX_", "NUMBA_", "PYTHONPATH", "VIRTUAL_ENV", "UV_CACHE_DIR")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
    monkeypatch.setenv("npm_config_cache", str(folder / "cache" / "npm"))
    yield folder
    shutil.rmtree(folder, ignore_errors=True)


@pytest.mark.parametrize("version", ["3.11", "3.12"])
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_every_venue_runs_twice_at_once_after_an_install_that_was_cut_off(work, source, version):
    """The wheel is built from the working tree, by way of the sdist. The git URL gives the last commit."""
    output("uv", "venv", "--python", interpreter(version), "env")
    if source == "wheel":
        output("uv", "build", "--out-dir", "dist", ROOT)
    (package,) = work.glob("dist/*.whl") if source == "wheel" else [f"git+{ROOT.as_uri()}"]
    output("uv", "pip", "install", "--python", "env", package)
    Path("orders.csv").write_text(ORDERS)
    program = work / "env" / "bin" / "clearbook"

    def start(venue):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        # The environment is not activated, and the checkout's commands are out of reach.
        env = os.environ | {"PATH": os.defpath}
        return subprocess.Popen([program, "run", "orders.csv", "--venue", venue, "--json"], env=env, **pipes)

    venues = re.search(r"--venue \[(.*?)]", output(program, "run", "--help"))[1].split("|")
    assert set(venues) == {"call", "lissy", "book", "batch", "rollup"}

    with start(venues[0]) as first:
        while not any(work.glob("cache/clearbook/toolchain-*/*/node_modules/solc")):
            assert first.poll() is None, first.stderr.read()
            time.sleep(0.01)
        first.kill()

    notes = ""
    for venue in venues:
        with start(venue) as one, start(venue) as other:
            for run in (one, other):
                out, err = run.communicate()
                assert run.returncode == 0, f"{venue}: {err}"
                traders, notes = json.loads(out)["traders"], notes + err
                assert float(traders["alice"]["change"]["BASE"]) > 4.9
                assert float(traders["bob"]["change"]["QUOTE"]) > 49
    first_uses = [line for line in notes.splitlines() if "first use only" in line]
    assert any(line.startswith("Installing") for line in first_uses)
    assert "Compiling the rollup's engine (first use only)..." in first_uses
    locked = [line for line in first_uses if not line.startswith("Compiling the ")]  # Numba's cache needs no lock.
    assert len(locked) == len(set(locked))

    playground = [program, "playground", "--port", "0", "--no-browser"]
    with subprocess.Popen(playground, env=os.environ | {"PATH": os.defpath}, stdout=subprocess.PIPE, text=True) as run:
        try:
            with Visit(re.search(r"http://[\d.:]+", run.stdout.readline())[0]) as visit:
                assert "eip6963:requestProvider" in visit.get("/main.js").text
        finally:
            run.terminate()


def wheel_on(version, work):
    """Installs it, and gives a function that runs a program of that environment, which is not activated."""
    output("uv", "venv", "--python", interpreter(version), "env")
    output("uv", "build", "--out-dir", "dist", ROOT)
    output("uv", "pip", "install", "--python", "env", *work.glob("dist/*.whl"))

    def run(program, *arguments, fails=False):
        env = os.environ | {"PATH": os.defpath, "APE_DATA_FOLDER": str(work / "ape")}
        done = subprocess.run([work / "env" / "bin" / program, *arguments], env=env, capture_output=True, text=True)
        assert bool(done.returncode) == fails, done.stdout + done.stderr
        return done.stderr if fails else done.stdout

    return run


def test_ape_projects_work_with_only_the_wheel(work, monkeypatch):
    run = wheel_on("3.12", work)
    assert "ape-clearbook" not in run("python", "-c", LIST_PACKAGES)
    run("clearbook", "init", "moon")
    monkeypatch.chdir("moon")
    assert "2 passed" in run("ape", "test")

    command = [work / "env" / "bin" / "clearbook", "devnet", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as devnet:
        try:
            url = next(line for line in devnet.stdout if line.startswith("Listening")).split()[2]
            for name in "CLEARBOOK_NETWORK", "APE_FOUNDRY_HOST":
                monkeypatch.setenv(name, url)
            trade_with_the_template(run, "ethereum:local:foundry")
            monkeypatch.chdir(default_project(work / "mine"))
            assert run("ape", "run", "launch", "--network", "ethereum:local:foundry").count("deployed at 0x") == 2
        finally:
            devnet.terminate()


def test_the_demo_runs_on_python_3_13_without_ape(work):
    run = wheel_on("3.13", work)
    assert "eth-ape" not in run("python", "-c", LIST_PACKAGES)
    assert "4 BASE traded at 2001.5 QUOTE" in run("clearbook", "demo")
    run("python", "-c", "import clearbook.testing; from clearbook import *; from clearbook_rollup import *")
    assert "needs Ape, which this Python 3.13 lacks" in run("clearbook", "status", "--network", "a:b", fails=True)


def test_in_a_clone_uv_picks_a_python_that_has_ape(work, monkeypatch):
    newest, older = (Path(interpreter(version)).resolve().parent for version in ("3.13", "3.12"))
    shutil.copy(ROOT / "pyproject.toml", work)
    uv = shutil.which("uv")
    monkeypatch.setenv("PATH", os.pathsep.join([str(newest), str(older), os.defpath]))
    monkeypatch.delenv("UV_NO_SYNC", raising=False)
    plan = json.loads(output(uv, "sync", "--dry-run", "--no-managed-python", "--output-format", "json"))
    assert plan["sync"]["environment"]["python"]["version"].startswith("3.12.")
