from argparse import Namespace

from pipelines.commands.common import chosen_plan, load
from pipelines.commands.printing import print_plan


def main(args: Namespace) -> int:
    print_plan(chosen_plan(args, load(args)), args.json)
    return 0
