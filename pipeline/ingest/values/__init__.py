"""Cells to values. Each distinct cell is parsed once, and what is ambiguous is read both ways."""
