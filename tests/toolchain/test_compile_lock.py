import threading
from concurrent.futures import ThreadPoolExecutor

from clearbook.toolchain import compiler


def test_builds_that_start_together_compile_once(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(compiler, "cache_folder", lambda: tmp_path)
    together = threading.Barrier(2)

    def build(_):
        together.wait()
        return compiler.compile_sources({"A.sol": "contract A {}"}, "A.sol", "A")

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(build, range(2))
    assert first == second
    assert capsys.readouterr().err.count("Compiling A") == 1
