from argparse import Namespace

from pipelines.commands.common import tell
from spatial_ops.findings import refusal
from spatial_ops.inputs.own_words import shipped
from spatial_ops.saving import save


def main(args: Namespace) -> int:
    if args.out.exists():
        raise refusal(str(args.out), "--out", "it is there already, and is left as it is", "Give another name.")
    save(args.out, shipped(args.page, args.language).read_bytes())
    use = f'[packet] words = "{args.out.name}"' if args.page == "packet" else f"rezone lookup --words {args.out}"
    tell([f"Wrote {args.out}. Translate or check it, and then name it: {use}"])
    return 0
