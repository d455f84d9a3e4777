"""Hold the models of seeds START to STOP - 1 to the referee, and write one line of JSON for each.

python tests/referee/long_run.py 0 5000 --out run.jsonl      # goes on from where it stopped
python tests/referee/long_run.py --summary --out run.jsonl
"""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path

sys.path[:0] = [str(Path(__file__).resolve().parents[up]) for up in (1, 2)]


def read(path):
    """The records in a file. A last line that an interruption cut short is left out."""
    lines = path.read_text("utf-8").split("\n")[:-1] if path.exists() else []
    return list({record["seed"]: record for record in map(json.loads, lines)}.values())


def run(seeds, path):
    from referee.ecosystems import generate
    from referee.harness import examine

    records = read(path)
    done = {record["seed"] for record in records}
    with path.open("a+b") as file:
        file.truncate(path.read_bytes().rfind(b"\n") + 1)
        for seed in (seed for seed in seeds if seed not in done):
            file.write(json.dumps(vars(examine(generate(seed)))).encode() + b"\n")
            file.flush()


def summary(records):
    columns = {
        key: sum((Counter(r[key]) for r in records), Counter()) for key in ("asked", "refused", "open", "checked")
    }
    names = sorted({name for counts in columns.values() for name in counts})
    rows = [("analysis", "calls", "refused", "left open", "statements checked")]
    rows += [(name, *(counts[name] for counts in columns.values())) for name in names]
    asked, refused, left_open, checked = (counts.total() for counts in columns.values())
    rows.append(("all", asked, refused, left_open, checked))
    lines = [f"{row[0]:22}{row[1]:>8}{row[2]:>9}{row[3]:>11}{row[4]:>20}" for row in rows]
    seconds = sum(record["seconds"] for record in records)
    lines += [
        f"models: {len(records)}, in {seconds:.0f} s of CPU",
        f"left open: {left_open / max(asked - refused, 1):.1%} of the calls that were not refused",
    ]
    for key, title in (("wrong", "wrong"), ("raw", "raw exceptions")):
        lines.append(f"{title}: {sum(len(record[key]) for record in records)}")
        lines += [f"  seed {r['seed']} ({r['kind']}): {text}" for r in records for text in r[key][:2]]
    return "\n".join(lines)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("start", type=int, nargs="?", default=0)
    parser.add_argument("stop", type=int, nargs="?", default=0)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--summary", action="store_true", help="print the figures of all that is in the file")
    options = parser.parse_args(arguments)
    if options.stop > options.start:
        run(range(options.start, options.stop), options.out)
    records = read(options.out)
    if options.summary:
        print(summary(records))
    return int(any(record["wrong"] or record["raw"] for record in records))


if __name__ == "__main__":
    sys.exit(main())
