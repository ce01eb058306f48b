"""Unattended runs: an inbox of exports joins a history, and `latest` shows the plan from it.

inbox ─ intake ─▶ history ─ planning ─▶ a draft ─ publish ─▶ runs/NAME ◀─ latest
"""

from pipeline.nightly.night import Night, nightly
from pipeline.nightly.request import Request
from pipeline.nightly.workspace import Workspace

__all__ = ["Night", "Request", "Workspace", "nightly"]
