"""Finds the constraints that hold in a graph.

Each kind counts its cases and exceptions, and says how many exceptions chance would give.
`record.is_constraint` alone decides.
"""
