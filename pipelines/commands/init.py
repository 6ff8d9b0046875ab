from argparse import Namespace

from spatial_ops.findings import refusal
from spatial_ops.inputs.district import District
from spatial_ops.onboarding.draft import draft_settings
from spatial_ops.onboarding.sample_district import write_sample
from spatial_ops.onboarding.toml_lines import CHECK, FILL_IN
from spatial_ops.onboarding.unused import unused_files
from spatial_ops.saving import save
from spatial_ops.settings import SETTINGS_FILE


def main(args: Namespace) -> int:
    folder = args.district
    if args.sample:
        if folder.exists() and (folder.is_file() or any(folder.iterdir())):
            raise refusal(str(folder), "", "it is not an empty folder", "Choose a new one for the sample.")
        write_sample(folder)
        print(f"Wrote an invented district. Next: rezone run {folder} --out out")
        return 0
    if (folder / SETTINGS_FILE).exists():
        raise refusal(
            str(folder / SETTINGS_FILE),
            "",
            "it exists already, and is left as it is",
            "Move it away to get a new draft.",
        )
    drafts = draft_settings(folder)
    for path, text in drafts.items():
        if not path.exists():
            save(path, text.encode())
            print(f"Wrote {path}")
    marks = (f"# {CHECK}: ", f"# {FILL_IN}: ")
    doubts = [line for text in drafts.values() for line in text.splitlines() if any(mark in line for mark in marks)]
    if doubts:
        print("The files leave these lines in doubt:", *(f"  {line}" for line in dict.fromkeys(doubts)), sep="\n")
    district = District(folder)
    if unused := unused_files(district, district.years):
        print("The draft does not use these files:", *(f"  {line}" for line in unused), sep="\n")
    print(f"Next: rezone check {folder}")
    return 0
