"""Every benchmark in turn, or those named: `./run benchmark [NAME...]`."""

import subprocess
import sys
from pathlib import Path


def main(names):
    here = Path(__file__).resolve()
    scripts = {
        path.stem: path
        for path in sorted(here.parent.glob("*.py"))
        if path != here and '__name__ == "__main__"' in path.read_text()
    }
    if unknown := set(names) - set(scripts):
        sys.exit(f"no benchmark is called {min(unknown)}; there are: {', '.join(scripts)}")
    failed = [n for n in names or scripts if subprocess.call([sys.executable, scripts[n]])]
    if failed:
        sys.exit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main(sys.argv[1:])
