"""The [ingest] table of the settings."""

from pipeline.core.settings.section import Section


class IngestSettings(Section):
    """How exports are read."""
