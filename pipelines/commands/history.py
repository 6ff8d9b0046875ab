from argparse import Namespace

from assets.storage.history import History
from assets.storage.store import Store
from pipelines.commands.common import print_json
from spatial_ops.findings import count, refusal


def main(args: Namespace) -> int:
    store = Store(args.out)
    if not (store.folder / "units").is_dir() and not History(store).folder.is_dir():
        raise refusal(str(args.out), "--out", "it is not an output folder", "Give the one that `rezone run` wrote.")
    rows = list(History(store).rows())
    if args.json:
        print_json({"history": rows})
        return 0
    for row in rows:
        line = f"{row['year']} {row['level'] or 'report'}, made {row['made'][:16].replace('T', ' ')} UTC"
        if "effort" in row:
            line += f" by rezone {row['code_version']}, at effort {row['effort']:g} and seed {row['seed']}"
        if (students := row.get("students_placed_differently")) is not None:
            line += f". The next recommendation places {count(round(students), 'student')} differently"
        print(f"{line}.\n  {row['folder']}")
    if not rows:
        print("Nothing has been replaced yet.")
    return 0
