"""Flags that the optimize stage raises."""

from pipeline.core.flags.flag import Flag

ALL: tuple[Flag, ...] = ()
