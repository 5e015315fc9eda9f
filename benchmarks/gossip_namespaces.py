"""Real gossip nodes over DDS, each in a network namespace of its own."""

import sys

from common import ROOT, write_table

sys.path.append(str(ROOT / "test"))
import namespaces

# The split outlasts the 20 s after which Fast DDS gives a peer up.
TRIAL = {"cameras": 6, "people": 12, "dimension": 512, "cycle_seconds": 0.5, "split_seconds": 25}


def main():
    if reason := namespaces.obstacle():
        print(f"Skipped: {reason}.")
        return
    results = {loss: namespaces.run_trial(loss=loss, **TRIAL) for loss in (0, 10, 30)}
    rows = [
        (
            f"{loss}%",
            *(f"{seconds:.0f} s" for seconds in result["seconds"].values()),
            f"{result['error']:.0e}",
            f"{result['peak'] / 1000:.0f}",
        )
        for loss, result in results.items()
    ]
    write_table(
        "gossip_namespaces.convergence",
        ["frames lost", *results[0]["seconds"], "error", "peak kB/s of a node"],
        rows,
    )


if __name__ == "__main__":
    main()
