"""Prints the sizes of the arrays that each pretraining step's devices exchange, as JSON.

It needs a process of its own, with several devices.
"""

import json
import math
import re

import jax

import kgjax
from kgjax.model.task import Task
from kgjax.training.lanes import Lanes
from kgjax.training.stages import pretraining_stage

ENTITIES = 3001
ring = kgjax.Dataset.from_triples([(n, n % 3, (n + 1 + n % 2) % ENTITIES) for n in range(ENTITIES)])
found = {}
for loss in ("softmax", "bce"):
    sizes = {"embedding_dim": 8, "pretrain_batch_size": 16, "negatives": 16}
    config = kgjax.make_config(model="complex", pretrain_loss=loss, adagrad="coordinates", **sizes)
    stage = pretraining_stage(config, Task(ring, config))
    lanes = Lanes(stage.make_step, [stage.start()], [stage.constants], stage.split_state)
    arguments = lanes.arguments([stage.batch(0)], [stage.batches.key(0)])
    text = lanes.step.lower(*arguments).compile().as_text()
    results = re.findall(r"= (.*) (?:all-\w+|all-to-all|reduce-scatter|collective-\w+)\(", text)
    shapes = re.findall(r"\[([\d,]+)\]", " ".join(results))
    found[loss] = [math.prod(map(int, shape.split(","))) for shape in shapes]
    found[loss] += [part.size for part in jax.tree.leaves(arguments[2])]
print(json.dumps(found))
