"""Tiny ONNX encoders, in which each token's vector is a row of a random table."""

import json

import numpy as np
import onnx

WORDS = ["[UNK]", "red", "fox", "owl", "sings"]


def write_encoder(folder, seed=0, network="model.onnx", weights=None, pooling=None):
    """Returns the [W, 8] table. `weights` names an external file for it."""
    table = np.random.default_rng(seed).normal(size=(len(WORDS), 8)).astype(np.float32)
    graph = onnx.helper.make_graph(
        [onnx.helper.make_node("Gather", ["table", "input_ids"], ["last_hidden_state"])],
        "encoder",
        [onnx.helper.make_tensor_value_info("input_ids", onnx.TensorProto.INT64, [1, None])],
        [onnx.helper.make_tensor_value_info("last_hidden_state", onnx.TensorProto.FLOAT, None)],
        [onnx.numpy_helper.from_array(table, "table")],
    )
    opsets = [onnx.helper.make_opsetid("", 13)]
    model = onnx.helper.make_model(graph, ir_version=8, opset_imports=opsets)
    (path := folder / network).parent.mkdir(parents=True, exist_ok=True)
    if weights:
        (path.parent / weights).write_bytes(table.tobytes())
        onnx.external_data_helper.set_external_data(model.graph.initializer[0], weights)
        model.graph.initializer[0].ClearField("raw_data")
    path.write_bytes(model.SerializeToString())

    vocabulary = {word: at for at, word in enumerate(WORDS)}
    tokenizer = {
        "version": "1.0",
        "added_tokens": [],
        "pre_tokenizer": {"type": "Whitespace"},
        "model": {"type": "WordLevel", "vocab": vocabulary, "unk_token": "[UNK]"},
    }
    (folder / "tokenizer.json").write_text(json.dumps(tokenizer))
    if pooling is not None:
        (folder / "1_Pooling").mkdir(exist_ok=True)
        (folder / "1_Pooling" / "config.json").write_text(json.dumps(pooling))
    return table


def direction(vector):
    """In 8 bits, as an encoder gives it."""
    return np.rint(127 * vector / np.abs(vector).max()).tolist()
