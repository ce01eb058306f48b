"""`python -m pipeline.cli` is the `twinstock` command."""

from pipeline.cli import main

if __name__ == "__main__":
    main(prog_name="twinstock")
