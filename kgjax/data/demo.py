"""The public names of the demo graph, whose generator is in `named/demo.py`."""

from kgjax.data.named.demo import RULES, Rule

__all__ = ["RULES", "Rule"]
