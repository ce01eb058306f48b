"""Twinstock beside its peers, as whole processes. `make bench` runs it; see docs/performance.md."""
