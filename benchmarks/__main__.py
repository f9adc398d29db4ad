import os
import sys

from benchmarks import building, rough, solving

SECTIONS = (
    solving.washington,
    solving.million,
    solving.shapes,
    solving.species,
    solving.draws,
    solving.startup,
    solving.paper,
    building.build,
    building.limits,
    building.units,
    rough.harms,
)

if __name__ == "__main__":
    named = {section.__name__: section for section in SECTIONS}
    if unknown := set(sys.argv[1:]) - named.keys():
        sys.exit(f"There is no section {unknown.pop()}. Choose from: {', '.join(named)}.")
    for name in sys.argv[1:] or named:
        if name in ("washington", "draws", "harms") and not os.environ.get("FISHNET_REAL_DATA"):
            print(f"\nSkipped {name}: FISHNET_REAL_DATA is not set.")
        else:
            named[name]()
