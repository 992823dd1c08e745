"""The request on docs/phases.md does what the page says."""

import json
import re
from pathlib import Path

from peakless import solve

PAGE = (Path(__file__).parents[1] / "docs/phases.md").read_text()
[FUSE] = (json.loads(block) for block in re.findall(r"```json\n(.*?)```", PAGE, re.DOTALL))
SOLVER = {"solver": {"time_limit_seconds": 60, "max_iterations": 20, "target_gap": 0.1}}


def test_the_fuse_holds_on_the_shared_phase():
    assert 20 < max(solve(FUSE | SOLVER).profile.phases_a[0]) <= 25
