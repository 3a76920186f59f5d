"""Carries changes out in related tables, or spells them as SQL."""
