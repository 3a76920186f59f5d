"""The public names of the demo graph, whose generator is in `named/demo_world.py`."""

from kgjax.data.named.demo_world import RULES, Rule

__all__ = ["RULES", "Rule"]
