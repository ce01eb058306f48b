"""Where the generator, the replay and the public data are. They are not in this repository."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("TWINSTOCK_SHARED", ROOT.parent / "shared"))
ONLINE_RETAIL = SHARED / "data" / "online_retail.csv.gz"
