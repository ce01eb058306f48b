"""All settings together."""

from datetime import date

from pydantic import Field

from pipeline.core.settings.ingest import IngestSettings
from pipeline.core.settings.nightly import NightlySettings
from pipeline.core.settings.planning import PlanningSettings
from pipeline.core.settings.separate import SeparateSettings


class Settings(PlanningSettings):
    """Everything that can change a result. Keys are those of the TOML file."""

    as_of: date | None = Field(None, description="Use only demand before this date")
    ingest: IngestSettings = Field(default_factory=IngestSettings)
    separate: SeparateSettings = Field(default_factory=SeparateSettings)
    nightly: NightlySettings = Field(default_factory=NightlySettings)
