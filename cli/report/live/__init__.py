"""One policy as a workbook of live formulas: the engine's method said again, so that a reviewer can check it."""
