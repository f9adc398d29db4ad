"""How often the barrier tree comes back from harmed lines. `tests/harm.py` has the harms and the true trees."""

import logging
import os
from collections import Counter
from pathlib import Path

from benchmarks.measure import table
from tests import harm

TRIALS = 25
OUTCOMES = ("right", "flagged", "named", "asked", "silent")
ALL_AT_ONCE = [name for name in harm.HARMS if name not in ("10% reversed", "40% reversed")]


def harms():
    logging.disable(logging.WARNING)
    real = Path(os.environ["FISHNET_REAL_DATA"])
    rivers = {
        "synthetic": lambda seed: harm.synthetic(seed % 8),
        "Navarro": lambda _: harm.navarro(real),
        "New Hope": lambda _: harm.new_hope(real),
    }

    def counts(river_for, names):
        unaided, aided = Counter(), Counter()
        for seed in range(TRIALS):
            river = river_for(seed)
            layer = harm.harmed(river, names, seed)
            unaided[harm.outcome(river, harm.built(river, layer))] += 1
            aided[harm.outcome(river, harm.built(river, layer, river.mouth))] += 1
        return ", ".join(f"{unaided[name]} ({aided[name]}) {name}" for name in OUTCOMES if (unaided + aided)[name])

    cases = {name: [name] for name in harm.HARMS} | {"all at once, with 2% reversed": ALL_AT_ONCE}
    rows = ((case, *(counts(river_for, names) for river_for in rivers.values())) for case, names in cases.items())
    table(f"Harmed rivers: {TRIALS} trials each, without (and with) an outlet", ("Harm", *rivers), rows)
