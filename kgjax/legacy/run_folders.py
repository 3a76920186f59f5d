"""What it takes to open or resume the run folder of an earlier release.

One rule needs no code here: a setting that run.json lacks has its declared default, which means
what runs did before there was such a setting.
"""

from typing import Any

import numpy as np

# Release 2 fitted a confidence for each run. Nothing reads it, and it goes when its model does.
FITTED_CONFIDENCE = "confidence.json"


def scored_an_empty_dev(metrics: dict[str, Any]) -> bool:
    """Whether release 1 scored a dev split with no query, and not the held-out facts."""
    return metrics.get("dev", {}).get("queries") == 0


def ignored_stated_types(header_fields: dict[str, Any]) -> bool:
    """Whether release 1 began the run. It inferred types even where the file stated them."""
    return "chosen" not in header_fields


def release_3_rule_depth(degrees: np.ndarray) -> int:
    """Release 3 stored no depth, and chose one for each graph from its entities' [E] degrees."""
    return 5 if degrees.sum() <= 12 * np.count_nonzero(degrees) else 3


def common_fields(metrics: list[dict[str, Any]]) -> list[str]:
    """The fields that all seeds have. One that an earlier release finished lacks the newer."""
    return [name for name in metrics[0] if all(name in seed for seed in metrics)]
