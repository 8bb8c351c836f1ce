#!/usr/bin/env python3
"""Prints the licences of the crates, and of the C libraries in them, that a build for a target links: licences.py TARGET"""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

LICENCE_FILE = re.compile(r"(licen[cs]e|copying|copyright|notice|unlicense)(?!.*\.rs$)", re.IGNORECASE)


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked"], text=True)


def main() -> None:
    (target,) = sys.argv[1:]
    tree = cargo("tree", "--workspace", "--edges=normal,no-proc-macro", "--prefix=none", "--target", target)
    linked = set(re.findall(r"(?m)^(\S+) v(\S+)", tree))
    holders: defaultdict[str, list[str]] = defaultdict(list)
    for crate in json.loads(cargo("metadata", "--format-version=1", "--filter-platform", target))["packages"]:
        if crate["source"] and (crate["name"], crate["version"]) in linked:
            folder, name = Path(crate["manifest_path"]).parent, f"{crate['name']} {crate['version']}"
            print(f"{name}: {crate['license']}, {crate['repository'] or 'no repository is named'}")
            for file in sorted(folder.rglob("*")):
                if file.is_file() and LICENCE_FILE.match(file.name):
                    holders[file.read_text(errors="replace").strip()].append(f"{name}, {file.relative_to(folder)}")
    for text, names in holders.items():
        print("", "=" * 80, *names, "=" * 80, text, sep="\n")


if __name__ == "__main__":
    main()
