"""The [separate] table of the settings."""

from pipeline.core.settings.section import Section


class SeparateSettings(Section):
    """How streams are split and fitted."""
