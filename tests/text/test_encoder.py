import shutil
import sys

import huggingface_hub
import pytest

import kgjax
from kgjax.errors import RunError, SettingsError
from kgjax.text.encoder import EXAMPLE, Encoder

# No word of a thing's name is in that of its kind, or in another thing's.
KINDS = {
    "bird": "sparrow eagle robin falcon pigeon heron owl parrot finch hawk crow swan stork gull",
    "fruit": "apple banana mango peach cherry grape lemon plum pear melon apricot papaya fig lime",
    "vehicle": "truck bus car van tractor scooter taxi tram jeep lorry sedan wagon bicycle train",
    "instrument": "violin piano flute guitar trumpet cello harp oboe banjo tuba drum organ viola",
}
FACTS = [(thing, "is_a", kind) for kind, things in KINDS.items() for thing in things.split()]
FACTS += [(head, "seen_with", FACTS[7 * at % len(FACTS)][0]) for at, (head, *_) in enumerate(FACTS)]


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(SettingsError, match=r"pip install 'kgjax\[text\]'"):
        kgjax.instant(FACTS, text=EXAMPLE)


def test_offline_the_error_says_what_to_do(monkeypatch):
    def offline(*_, **__):
        raise huggingface_hub.errors.LocalEntryNotFoundError("No connection")

    monkeypatch.setattr(huggingface_hub, "hf_hub_download", offline)
    with pytest.raises(SettingsError, match=r"(?s)No connection.*--text=FOLDER.*--text=words"):
        kgjax.instant(FACTS, text=EXAMPLE)


def test_a_folder_that_holds_no_encoder(tmp_path):
    for missing, message in (
        ("tokenizer.json", "has no"),
        ("model.onnx", "has no"),
        ("", "Cannot run"),
    ):
        with pytest.raises(SettingsError, match=f"{message} {missing}"):
            kgjax.instant(FACTS, text=tmp_path)
        (tmp_path / (missing or "other")).write_text("{}")


@pytest.mark.slow
def test_the_real_encoder(tmp_path, monkeypatch):
    files, encoded, vector = Encoder(EXAMPLE)._files, [], Encoder._vector
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "cache")
    monkeypatch.setattr(Encoder, "_vector", lambda *own: encoded.append(own[1]) or vector(*own))
    assert kgjax.instant(FACTS, text=EXAMPLE).config.text == EXAMPLE
    assert {"sparrow", "bird"} < set(encoded)

    folder = tmp_path / "encoder"
    folder.mkdir()
    for file in (files.tokenizer, files.network):
        shutil.copy(file, folder)
    encoded.clear()
    run = kgjax.train(FACTS, model="instant", text=folder, workdir=tmp_path / "run")
    assert set(encoded) == {"text"}  # The check alone: the cache had the rest.

    shutil.rmtree(tmp_path / "cache")
    new = {"Q1": "A pelican.", "Q2": "A ripe tangerine.", "Q3": "A saxophone."}
    run.update(descriptions=new, output=tmp_path / "new")
    assert set(encoded) == {"text", *new.values()}

    with (folder / "tokenizer.json").open("a") as file:
        file.write("\n")
    with pytest.raises(RunError, match="no longer the one"):
        run.update(descriptions=new)
    shutil.rmtree(folder)
    firsts = [kgjax.load(tmp_path / "new").predict(name, "is_a")[0] for name in new]
    assert [answer.entity for answer in firsts] == ["bird", "fruit", "instrument"]
    assert all(answer.text_reasons and not answer.paths for answer in firsts)
