"""Mutation testing of the rules: `python -m tools.mutation [MODULE...]`. Lists the survivors, and fails under 95 %.

It works on a copy in a temporary folder. mutmut leaves module-level code alone, where the transition tables stand, and
cosmic-ray starts pytest anew for each mutant. Here pytest collects once. For each mutant a forked process imports the
package afresh and runs the tests until one fails, those that killed last going first.
"""

import argparse
import gc
import importlib
import os
import py_compile
import resource
import shutil
import sys
import tempfile
from collections import Counter
from contextlib import chdir
from pathlib import Path

import pytest

from tools import CHECKOUT
from tools.mutation.mutants import Mutant, mutants

PACKAGE, TESTS = "stm_atb.atb", "tests.atb"
PYTEST = [
    "tests/atb",
    "--ignore=tests/atb/test_walk.py",
    "--assert=plain",
    "--tb=no",
    "--capture=no",
    "-qq",
    "--no-cov",
]
LEAST_PERCENT = 95
CPU_LIMIT_S = 30


class Campaign:
    """A pytest plugin that takes over the running of the tests."""

    def __init__(self, paths: list[Path], earlier_output: str | None) -> None:
        self._paths, self._earlier_output = paths, earlier_output
        self.made: Counter[str] = Counter()
        self.killed: Counter[str] = Counter()

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        gc.freeze()  # or each child copies all memory in its first collection
        if session.testsfailed or not _survives(session):
            raise pytest.UsageError(f"the tests fail without any mutant: {session.items[0].nodeid}")
        for path in self._paths:
            source = path.read_text(encoding="utf-8")
            for mutant in mutants(source):
                if self._earlier_output is None or f"{_survival(path, mutant)}\n" in self._earlier_output:
                    self._try(session, path, mutant)
            _install(path, source)
        return True

    def _try(self, session: pytest.Session, path: Path, mutant: Mutant) -> None:
        _install(path, mutant.source)
        self.made[path.name] += 1
        if _survives(session):
            print(_survival(path, mutant), flush=True)
        else:
            self.killed[path.name] += 1


def _survival(path: Path, mutant: Mutant) -> str:
    return f"survived {path.name}:{mutant.line}: {mutant.change}"


def _install(path: Path, source: str) -> None:
    # Compiled here, since Python takes a file of the same size and second for unchanged.
    path.write_text(source, encoding="utf-8")
    py_compile.compile(str(path), doraise=True)


def _survives(session: pytest.Session) -> bool:
    """Runs the tests in a child, and moves the one that failed to the front. A crash or an endless loop is a kill."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            os.write(writing, str(_first_failure(session)).encode())
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        answer = pipe.read()
    os.waitpid(child, 0)
    if answer.isdigit():
        session.items.insert(0, session.items.pop(int(answer)))
    return answer == "None"


def _first_failure(session: pytest.Session) -> int | None:
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_LIMIT_S, CPU_LIMIT_S))
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    _import_afresh()
    for index, item in enumerate(session.items):
        item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
        if session.testsfailed:
            return index
    return None


def _import_afresh() -> None:
    """Imports the package again, and points the names that the tests took from it at the new objects."""
    old = {name: sys.modules.pop(name) for name in list(sys.modules) if name.startswith(PACKAGE)}
    renewed: dict[tuple[str, int], object] = {}
    for name, module in old.items():
        fresh = vars(importlib.import_module(name))
        renewed |= {(key, id(value)): fresh[key] for key, value in vars(module).items() if not key.startswith("__")}
    for name, module in sys.modules.items():
        if name.startswith(TESTS):
            names = vars(module)
            names.update({key: renewed.get((key, id(value)), value) for key, value in names.items()})


def _copy_to(folder: Path) -> None:
    for part in ("stm_atb", "tests/atb"):
        shutil.copytree(CHECKOUT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__"))
    for part in ("pyproject.toml", "tests/conftest.py"):
        shutil.copy(CHECKOUT / part, folder / part)


def main() -> int:
    modules = sorted(path.stem for path in (CHECKOUT / "stm_atb" / "atb").glob("[a-z]*.py"))
    parser = argparse.ArgumentParser(prog="python -m tools.mutation", description=__doc__)
    parser.add_argument("modules", nargs="*", metavar="MODULE", help=f"only these, of: {', '.join(modules)}")
    parser.add_argument("--retry", type=argparse.FileType(), metavar="OUTPUT", help="only an earlier run's survivors")
    arguments = parser.parse_args()
    chosen, earlier_output = arguments.modules or modules, arguments.retry and arguments.retry.read()
    if unknown := set(chosen) - set(modules):
        parser.error(f"no such module: {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as name, chdir(name):
        _copy_to(Path(name))
        sys.path.insert(0, name)
        campaign = Campaign([Path(name, "stm_atb", "atb", f"{module}.py") for module in chosen], earlier_output)
        if pytest.main(PYTEST, plugins=[campaign]) != pytest.ExitCode.OK:
            return 2
    for file, made in campaign.made.items():
        print(f"{file:16} {campaign.killed[file]:4} of {made:4}")
    killed, made = campaign.killed.total(), campaign.made.total()
    print(f"killed {killed} of {made}: {100 * killed / max(made, 1):.1f} %")
    return int(earlier_output is None and 100 * killed < LEAST_PERCENT * made)


if __name__ == "__main__":
    sys.exit(main())
