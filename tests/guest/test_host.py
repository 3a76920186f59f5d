import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import jax
import pytest

from kgjax.training.stopping import handled_by
from tests.helpers import assert_same_weights

SWITCHES = {
    "jax_enable_x64": "1",
    "jax_default_prng_impl": "rbg",
    "jax_threefry_partitionable": "0",
    "jax_random_seed_offset": "7",
    "jax_enable_custom_prng": "1",
    "jax_legacy_prng_key": "error",
    "jax_numpy_rank_promotion": "raise",
    "jax_numpy_dtype_promotion": "strict",
    "jax_default_matmul_precision": "BF16_BF16_F32",
    "jax_softmax_custom_jvp": "1",
    "jax_transfer_guard": "disallow",
    "jax_disable_jit": "1",
    "jax_debug_nans": "1",
    "jax_debug_infs": "1",
    "jax_debug_key_reuse": "1",
    "jax_enable_checks": "1",
    "jax_check_tracer_leaks": "1",
}


@pytest.mark.slow
def test_a_host_with_every_switch_thrown_gets_the_same_run_and_is_left_as_found(
    demo_run, tiny, tmp_path
):
    assert SWITCHES.keys() <= jax.config.values.keys()
    # The environment reaches every thread and every import, which a context manager would not.
    env = os.environ | {name.upper(): value for name, value in SWITCHES.items()}
    env["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
    line = [sys.executable, Path(__file__).with_name("host.py"), tmp_path, json.dumps(tiny)]
    result = subprocess.run(line, env=env, capture_output=True, text=True, timeout=600, check=False)
    assert (result.returncode, result.stderr) == (0, "")
    assert_same_weights(tmp_path / "run", demo_run.workdir)
    expected = [
        demo_run.predict("Tin_Owl", "speaks")[0],
        demo_run.predict("Brass_Crane", "repairs")[0],
        demo_run.evaluate(),
    ]
    assert result.stdout.strip() == json.dumps([item.to_json() for item in expected])


def test_a_handler_from_outside_python_is_not_replaced(monkeypatch):
    monkeypatch.setattr(signal, "getsignal", lambda _: None)
    monkeypatch.setattr(signal, "signal", lambda *_: pytest.fail("It could not be put back."))
    with handled_by(signal.SIG_IGN):
        pass
