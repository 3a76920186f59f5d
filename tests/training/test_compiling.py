import functools
import operator

import pytest

from kgjax.training import compiling
from tests.helpers import accepted_xla_flags

KNOWN = {"xla_backend_optimization_level": 0, "xla_llvm_disable_expensive_passes": True}


@pytest.fixture(autouse=True)
def _unprobed():
    compiling.compiler_options.cache_clear()
    yield
    compiling.compiler_options.cache_clear()


@pytest.mark.parametrize("kept", [0, 1, 2])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_an_option_that_xla_does_not_know_takes_no_other_with_it(monkeypatch, kept, place):
    known = list(KNOWN.items())[:kept]
    options = [*known[:place], ("xla_no_such_option", False), *known[place:]]
    monkeypatch.setattr(compiling, "_FAST_COMPILE", dict(options))
    assert compiling.compiler_options(True) == dict(known)
    assert compiling.compiler_options(False) is None


def test_this_xla_compiles_with_what_is_left_and_that_is_the_lowest_optimization_level():
    assert compiling.compiler_options(True)["xla_backend_optimization_level"] == 0
    assert compiling.call(True, functools.partial(operator.add, 1), 2) == 3


@pytest.mark.slow
def test_the_tests_too_keep_each_flag_that_xla_knows():
    known = "--xla_backend_optimization_level=0"
    assert accepted_xla_flags(["--xla_no_such_flag=false", known]) == [known]
