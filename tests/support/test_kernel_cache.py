"""Each `run` imports a tiny package afresh, as a new process would."""

import importlib
import sys
import tempfile

import pytest

HEAD = "import numpy as np\nfrom zanicc_lite.support.jit import kernel\n"
FILES = {
    "constants": "from collections import namedtuple\nimport numpy as np\n"
    "SCALE = 2\nTABLE = np.array([0, 10])\nOFFSET = 0\nUNUSED = 0\n"
    "Pair = namedtuple('Pair', 'a b')\n",
    "inner": HEAD + "import toy_constants\nfrom toy_constants import SCALE, TABLE\n"
    "@kernel\ndef inner(x):\n    return SCALE * x + TABLE[1] + later()\n"
    "@kernel\ndef later():\n    return toy_constants.OFFSET + 100\n",
    "plain": "def describe():\n    return 'no kernel'\n",
    "middle": HEAD + "from toy_inner import inner\n@kernel\ndef middle(x):\n    return inner(x)\n",
    "outer": HEAD + "from toy_middle import middle\nfrom toy_constants import Pair\n"
    "from toy_plain import describe\n"
    "@kernel\ndef outer(pair):\n    return middle(pair.a)\n",
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(old="", new=""):
        """Give the outer kernel's result after an edit, and whether it had to be compiled."""
        for name, text in FILES.items():
            path = tmp_path / f"toy_{name}.py"
            edited = text.replace(old, new)
            if not path.exists() or path.read_text() != edited:
                path.write_text(edited)
        importlib.invalidate_caches()
        module = importlib.import_module("toy_outer")
        result = module.outer(module.Pair(1, 3))
        for name in FILES:
            del sys.modules[f"toy_{name}"]
        return result, bool(module.outer.stats.cache_misses)

    return run


@pytest.mark.parametrize(
    ("old", "new", "result"),
    [
        ("+ 100", "+ 2000", 2012),
        ("SCALE * x", "SCALE  - x", 111),
        ("SCALE = 2", "SCALE = 3", 113),
        ("[0, 10]", "[0, 20]", 122),
        ("OFFSET = 0", "OFFSET = 7", 119),
        ("'a b'", "'b a'", 116),
    ],
)
def test_an_edit_reaches_a_caller_in_another_file(run, old, new, result):
    assert run() == (112, True)
    assert run(old, new) == (result, True)


def test_an_edit_to_what_a_kernel_does_not_use_compiles_nothing(run):
    run()
    assert run() == (112, False)
    assert run("UNUSED = 0", "UNUSED = 1") == (112, False)
    assert run("no kernel", "still no kernel") == (112, False)


def test_kernels_run_with_nowhere_to_write(run, monkeypatch, tmp_path):
    def refuse(*arguments, **options):
        raise PermissionError

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # by which numba tries a folder
    assert run() == run() == (112, True)
    assert not list(tmp_path.rglob("*.nb?"))


def test_a_kernel_runs_from_a_cell_that_has_no_file():
    cell = {}
    exec(HEAD + "@kernel\ndef double(x):\n    return 2 * x\n", cell)
    assert cell["double"](4) == 8
