"""The mathematics, on batches of items: sizes, the paper's formulas, exact costs, simulation."""
