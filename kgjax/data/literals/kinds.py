"""What the tails of a relation can be."""

NUMBER = "number"
DATE = "date"
CATEGORY = "category"  # One of few values. Paths may pass through it.
LABEL = "label"  # A name or a code, which belongs to one entity or nearly so.
TEXT = "text"  # Free text.
ENTITY = "entity"
CELL = "cell"  # Declared by a reader: a table's column whose kind is still to be decided.

ATTRIBUTES = (NUMBER, DATE)
NEVER_WALKED = (NUMBER, DATE, LABEL, TEXT)
