from argparse import Namespace

import spatial_ops
from pipelines.commands.common import load
from pipelines.commands.printing import print_plan


def main(args: Namespace) -> int:
    print_plan(spatial_ops.read_plan(load(args), args.plan), args.json)
    return 0
