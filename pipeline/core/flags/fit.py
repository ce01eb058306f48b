"""Flags that the separate stage raises."""

from pipeline.core.flags.flag import Flag

ALL: tuple[Flag, ...] = ()
