"""All of an encoder's files count, and a run finds the very same ones again."""

import dataclasses
import hashlib
import os
import shutil
import subprocess
import sys

import huggingface_hub
import numpy as np
import pytest

import kgjax
from kgjax.errors import RunError, SettingsError
from kgjax.progress import Progress
from kgjax.text.encoder import Encoder, keys_of
from kgjax.text.source import TextSource
from tests.text.encoders import direction, write_encoder

TEXT, TOKENS = "red fox sings", [1, 2, 4]
BEFORE = kgjax.load_dataset("demo")
AFTER = dataclasses.replace(BEFORE, labels={BEFORE.entities[0]: TEXT})


@pytest.fixture(autouse=True)
def _apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "cache")


def encoded(name, text=TEXT):
    return Encoder(str(name)).encode([text], Progress())[0].tolist()


def saved(name):
    return TextSource.from_arrays(TextSource.of(name, BEFORE, Progress()).arrays)


def after_update(source, name):
    """The vector that an update gives to a new text."""
    updated = source.updated(name, BEFORE, AFTER, Progress())
    return updated.vectors[updated.keys == keys_of([TEXT])][0].tolist()


@pytest.mark.parametrize("weights", ["model.onnx_data", "w" * 200])
def test_external_weights_tell_two_models_apart(tmp_path, weights):
    for seed in (0, 1):
        table = write_encoder(tmp_path / "encoder", seed, weights=weights)
        assert encoded("encoder") == direction(table[TOKENS].mean(0))
    source = saved("encoder")
    write_encoder(tmp_path / "encoder", 2, weights=weights)
    with pytest.raises(RunError, match="no longer the one"):
        after_update(source, "encoder")
    (tmp_path / "encoder" / weights).unlink()
    with pytest.raises(SettingsError, match=f"has no {weights}"):
        encoded("encoder")


def test_tokens_are_pooled_as_the_model_asks(tmp_path):
    rows = write_encoder(tmp_path)[TOKENS]
    both = {"pooling_mode_mean_sqrt_len_tokens": True, "pooling_mode_max_tokens": True}
    for pooling, expected in [
        ({"pooling_mode_cls_token": True, "pooling_mode_mean_tokens": False}, rows[0]),
        ({"pooling_mode_mean_tokens": True}, rows.sum(0)),
        ({"pooling_mode": "lasttoken"}, rows[2]),
        ({"pooling_mode": ["weightedmean"]}, rows[0] + 2 * rows[1] + 3 * rows[2]),
        (both, np.concatenate([rows.max(0), rows.sum(0) / 3**0.5])),
    ]:
        write_encoder(tmp_path, pooling=pooling)
        assert encoded(tmp_path) == direction(expected)
    for pooling in ({"pooling_mode": "median"}, {}, [1]):
        write_encoder(tmp_path, pooling=pooling)
        with pytest.raises(SettingsError, match="no pooling that kgjax knows"):
            encoded(tmp_path)


def test_the_first_128_tokens_count(tmp_path):
    table = write_encoder(tmp_path, pooling={"pooling_mode": "lasttoken"})
    assert encoded(tmp_path, "red " * 127 + "fox owl") == direction(table[2])


def test_a_run_finds_its_folder_and_its_network_again(tmp_path, monkeypatch):
    folder = tmp_path / "project" / "encoder"
    table = write_encoder(folder, pooling={"pooling_mode": "cls"})
    monkeypatch.chdir(folder.parent)
    source = saved("encoder")
    write_encoder(folder, 1, "onnx/model_quantized.onnx", pooling={"pooling_mode": "max"})
    monkeypatch.chdir(tmp_path)
    write_encoder(tmp_path / "encoder", 2)
    assert after_update(source, "encoder") == direction(table[1])
    monkeypatch.chdir(folder.parent.rename(tmp_path / "moved"))
    assert after_update(source, "encoder") == direction(table[1])


def as_release_3(source, folder, network):
    files = (folder / "tokenizer.json", folder / network)
    hashes = b"".join(hashlib.sha256(path.read_bytes()).digest() for path in files)
    return dataclasses.replace(source, encoder=hashlib.sha256(hashes).hexdigest(), recipe=None)


def test_a_run_of_release_3_keeps_its_network_and_the_mean(tmp_path):
    table = write_encoder(folder := tmp_path / "encoder", weights="model.onnx_data")
    source = as_release_3(saved("encoder"), folder, "model.onnx")
    write_encoder(folder, 1, "model_quantized.onnx", pooling={"pooling_mode": "cls"})
    assert after_update(source, "encoder") == direction(table[TOKENS].mean(0))
    write_encoder(folder, 2, weights="model.onnx_data")
    with pytest.raises(RunError, match="no longer the one"):
        after_update(source, "encoder")


class Hub:
    """Commits in folders, and a cache that is laid out as the client's is."""

    def __init__(self, folder):
        self.remote, self.cache = folder / "remote", folder / "hub" / "snapshots"
        self.main = self.cached_main = None

    def commit(self, revision, seed):
        self.main = revision
        options = {"weights": "model.onnx_data", "pooling": {"pooling_mode": "cls"}}
        return write_encoder(self.remote / revision, seed, "onnx/model.onnx", **options)

    def download(self, _, file, revision=None, local_files_only=False):
        if not (revision or local_files_only):
            self.cached_main = self.main
        revision = revision or self.cached_main or "none"
        path, remote = self.cache / revision / file, self.remote / revision / file
        if not path.exists():
            if local_files_only:
                raise huggingface_hub.errors.LocalEntryNotFoundError(file)
            if not remote.exists():
                raise NotFoundError
            path.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(remote, path)
        return str(path)


class NotFoundError(Exception):
    pass


def test_a_run_keeps_its_commit_when_the_hub_moves_on(tmp_path, monkeypatch):
    hub, name = Hub(tmp_path), "someone/encoder"
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", hub.download)
    monkeypatch.setattr(huggingface_hub, "get_hf_file_metadata", lambda _: None)
    monkeypatch.setattr(huggingface_hub.errors, "RemoteEntryNotFoundError", NotFoundError)
    table = hub.commit("first", 0)
    source = saved(name)
    hub.commit("second", 1)
    with (hub.remote / "second" / "tokenizer.json").open("a") as file:
        file.write("\n")
    hub.download(name, "tokenizer.json")
    assert encoded(name) != direction(table[1])
    earlier = as_release_3(source, hub.remote / "first", "onnx/model.onnx")
    assert after_update(earlier, name) == direction(table[TOKENS].mean(0))
    shutil.rmtree(hub.cache)
    assert after_update(source, name) == direction(table[1])


WATCH_THE_IMPORT = """
import os, sys
from kgjax.text.encoder import Encoder

def watch(event, details):
    if event == "import" and details[0] == "onnxruntime":
        print(os.environ.get("ORT_DISABLE_TELEMETRY"), flush=True)
        os._exit(0)

sys.addaudithook(watch)
Encoder(".")
"""


def test_telemetry_is_off_before_the_runtime_is_imported():
    env = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    assert (
        subprocess.check_output([sys.executable, "-c", WATCH_THE_IMPORT], env=env).strip() == b"1"
    )
