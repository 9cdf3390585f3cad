import signal
from itertools import count
from uuid import uuid4

import hypothesis
import pytest

import clearbook
from clearbook_bench.web.browser import NO_BROWSER

pytest_plugins = ["clearbook.testing", "support.gas"]

_NOBODY, _TEST_NUMBERS = "0x" + "90" * 20, count(1)

_SEEDED = {"deadline": None, "database": None, "suppress_health_check": list(hypothesis.HealthCheck)}
hypothesis.settings.register_profile("quick", derandomize=True, **_SEEDED)
hypothesis.settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--soak", type=int, default=1, metavar="N", help="Run the state machines N times as long.")
    parser.addoption("--steps", type=int, default=0, metavar="N", help="Run each state machine for at least N steps.")
    parser.addoption("--seed", type=int, default=0, metavar="N", help="Give the state machines other random actions.")
    parser.addoption("--revm", action="store_true", help="Run the state machines on pyrevm, in place of anvil.")
    parser.addoption("--slow", action="store_true", help="Also run the clean installs, and the examples at full size.")
    parser.addoption("--hardhat", action="store_true", help="Also run the tests on Hardhat, which this installs.")


def pytest_configure(config):
    # Under nohup or in the background these are ignored, and the processes that tests signal would inherit that.
    for number in signal.SIGINT, signal.SIGHUP:
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)
    config.addinivalue_line("markers", "slow: takes minutes, and runs only with --slow")
    config.addinivalue_line("markers", "hardhat: runs only with --hardhat or --slow")
    if config.getoption("--revm"):
        config.pluginmanager.import_plugin("support.revm")


def pytest_terminal_summary(terminalreporter, config):
    if pages := [each for each in terminalreporter.getreports("skipped") if NO_BROWSER in str(each.longrepr)]:
        terminalreporter.line(f"The page's {len(pages)} tests in a browser were skipped: {NO_BROWSER}.", yellow=True)
    for report in terminalreporter.getreports("passed") if config.getoption("--steps") else ():
        if steps := dict(report.user_properties).get("steps"):
            terminalreporter.line(f"{steps:,} steps in {report.duration:,.0f} s: {report.nodeid}")


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not item.config.getoption("slow"):
        pytest.skip("needs --slow")
    if item.get_closest_marker("hardhat") and not (item.config.getoption("hardhat") or item.config.getoption("slow")):
        pytest.skip("needs --hardhat")


@pytest.fixture(autouse=True)
def records(tmp_path, monkeypatch):
    """Each test has a clearbook.json of its own."""
    path = tmp_path / "clearbook.json"
    monkeypatch.setenv("CLEARBOOK_RECORDS", str(path))
    return path


@pytest.fixture(autouse=True, scope="session")
def indexes(tmp_path_factory):
    """The tests keep out of the user's cache. This folder is for fixtures that outlive a test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CLEARBOOK_INDEX", str(tmp_path_factory.mktemp("index")))
        yield


@pytest.fixture(autouse=True)
def new_index(tmp_path_factory, monkeypatch):
    """Each test starts with a cold index. Call this, and markets opened later get another, in the folder returned."""

    def new():
        monkeypatch.setenv("CLEARBOOK_INDEX", str(folder := tmp_path_factory.getbasetemp() / "indexes" / uuid4().hex))
        return folder

    new()
    return new


@pytest.fixture
def net(net):
    """Each test starts on a block of its own, since anvil soon forgets the state of one that was reverted to before."""
    if isinstance(net, clearbook.Devnet):
        net.set_ether_balance(_NOBODY, next(_TEST_NUMBERS))  # So that the block has a new hash.
        net.skip(0)
    return net


@pytest.fixture
def alice(net):
    return net.accounts[0]


@pytest.fixture
def bob(net):
    return net.accounts[1]


@pytest.fixture
def tester(chain):
    """Ape's default test chain, eth-tester. Ape undoes what the test does to it."""
    network = clearbook.connect()
    if network.url is not None:
        pytest.skip("Ape is connected to a node, not to eth-tester")
    return network


@pytest.fixture(params=["anvil", "eth-tester"])
def any_net(request):
    return request.getfixturevalue("net" if request.param == "anvil" else "tester")
