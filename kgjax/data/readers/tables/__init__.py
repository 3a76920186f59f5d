"""From rows of cells to facts, whichever format the rows came in."""
