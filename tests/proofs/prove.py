"""Runs the proofs with halmos. `.ci/prove` calls it.

A proof is a `check_` function, and the `@custom:fault` line above it names an edit to a contract that it must notice.
halmos ignores a path that reverts, so without that a proof could pass because it reaches no assertion.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
HALMOS = ["uv", "tool", "run", "--quiet", "--from", "halmos==0.3.3", "halmos"]
PROVED, COUNTEREXAMPLE = 0, 1
SETTINGS = """
[profile.default]
src = "tests/proofs"
libs = []
offline = true
evm_version = "prague"
via_ir = true
optimizer_runs = 1_000_000
"""

_PROOF = re.compile(r"(?:@custom:fault (\S+): `(.+)` -> `(.*)`\n\s*)?function (check_\w+)")


class Proof(NamedTuple):
    source: str
    right: str
    wrong: str
    name: str


def read_proofs():
    files = sorted(Path(__file__).parent.glob("*.sol"))
    proofs = [Proof(*found) for file in files for found in _PROOF.findall(file.read_text())]
    for proof in proofs:
        if not proof.source or (ROOT / "contracts" / proof.source).read_text().count(proof.right) != 1:
            sys.exit(f"{proof.name} needs a fault whose text stands exactly once in its contract")
    return proofs


def verdicts(project, proofs):
    """By name. A loop that halmos cut short leaves its proof with no verdict."""
    report = project / "report.json"
    report.unlink(missing_ok=True)
    names = "|".join(proof.name for proof in proofs)
    options = ["--match-test", rf"^({names})\(", "--loop", "64", "--solver-timeout-assertion", "60s", "--no-status"]
    subprocess.run([*HALMOS, *options, "--json-output", report], cwd=project, check=False)
    if not report.exists():
        sys.exit("halmos gave no report")
    results = [each for some in json.loads(report.read_text())["test_results"].values() for each in some]
    return {each["name"].partition("(")[0]: None if each["num_bounded_loops"] else each["exitcode"] for each in results}


def notices_its_fault(project, proof):
    source = project / "contracts" / proof.source
    right = source.read_text()
    source.write_text(right.replace(proof.right, proof.wrong))
    try:
        return verdicts(project, [proof]).get(proof.name) == COUNTEREXAMPLE
    finally:
        source.write_text(right)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="a pattern for the proofs' names")
    parser.add_argument("--faults", action="store_true", help="plant each proof's fault, and expect a counterexample")
    arguments = parser.parse_args()
    if not (proofs := [proof for proof in read_proofs() if re.search(arguments.only, proof.name)]):
        sys.exit(f"no proof matches {arguments.only}")

    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder)
        for part in "contracts", "tests/proofs":
            shutil.copytree(ROOT / part, project / part)
        (project / "foundry.toml").write_text(SETTINGS)
        if arguments.faults:
            failed = [proof.name for proof in proofs if not notices_its_fault(project, proof)]
        else:
            found = verdicts(project, proofs)
            failed = [proof.name for proof in proofs if found.get(proof.name) != PROVED]
    what = "notice their faults" if arguments.faults else "hold"
    print(f"{len(proofs) - len(failed)} of {len(proofs)} proofs {what}.", *(f"Not {name}." for name in failed))
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
