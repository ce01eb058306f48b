"""Settings, one module for each table of the TOML file."""

from pipeline.core.settings.root import Settings

__all__ = ["Settings"]
