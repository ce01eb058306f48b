"""Twinstock: stock levels from transaction exports. The public names are in docs/api.md."""
