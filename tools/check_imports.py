#!/usr/bin/env python3
"""Fails if any source files import each other, directly or in a ring, but for the listed recursions.

Tests may import anything.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

Module = tuple[str, ...]

# A member of an archive can itself be an archive, so these call back into the file that called them.
RECURSIONS: set[tuple[Module, Module]] = {
    (("search", "source", "archive"), ("search", "source")),
    (("search", "source", "from_pipe"), ("search", "source")),
}


def expand(tree: str) -> Iterator[str]:
    """The paths of a `use` tree, one by one."""
    if not (group := re.search(r"([\w:]*)\{([^{}]*)\}", tree)):
        yield from (path.strip() for path in tree.split(",") if path.strip())
        return
    flat = ",".join(group[1] + item.strip() for item in group[2].split(",") if item.strip())
    yield from expand(tree[: group.start()] + flat + tree[group.end() :])


class Crate:
    def __init__(self, root: Path) -> None:
        self.code: dict[Module, str] = {}
        for file in root.parent.rglob("*.rs"):
            parts = file.relative_to(root.parent).with_suffix("").parts
            if not {"bin", "tests", "fuzzing"} & set(parts):
                module = () if file == root else parts[:-1] if parts[-1] == "mod" else parts
                code = re.split(r"#\[cfg\(test\)\]\nmod tests \{", file.read_text())[0]
                self.code[module] = re.sub(r"//.*", "", code)

    def uses(self, module: Module, *, exported: bool) -> Iterator[str]:
        for visibility, tree in re.findall(r"(pub(?:\([\w: ]+\))? )?\buse ([^;<]+);", self.code[module]):
            if bool(visibility) == exported:
                yield from expand(tree)

    def resolve(self, module: Module, path: str) -> Module | None:
        """The module that defines what `path` names in `module`, through any re-exports."""
        parts = path.split(" as ")[0].split("::")
        if parts[0] not in ("crate", "super", "self") and (*module, parts[0]) not in self.code:
            return None
        for part in parts:
            if part in ("crate", "super", "self"):
                module = {"crate": (), "super": module[:-1], "self": module}[part]
            elif (*module, part) in self.code:
                module = (*module, part)
            else:
                exports = self.uses(module, exported=True)
                source = next((export for export in exports if re.split("::| as ", export)[-1] == part), None)
                return self.resolve(module, source) if source else module
        return module

    def imports(self, module: Module) -> set[Module]:
        body = re.sub(r"\buse [^;<]+;|pub\(in [\w:]+\)", "", self.code[module])
        paths = [*self.uses(module, exported=False), *re.findall(r"(?<![\w:])[a-z_0-9]+(?:::\w+)+", body)]
        found = (self.resolve(module, path) for path in paths)
        others = {other for other in found if other is not None and other != module}
        return {other for other in others if (module, other) not in RECURSIONS}


def main() -> int:
    rings = 0
    for root in (Path("src/lib.rs"), Path("src/bin/flz/main.rs")):
        crate = Crate(root)
        graph = {module: crate.imports(module) for module in crate.code}
        while True:
            try:
                graphlib.TopologicalSorter(graph).prepare()
                break
            except graphlib.CycleError as error:
                ring: list[Module] = error.args[1]
                print(f"{root}: " + " <- ".join("::".join(module) for module in ring))
                graph[ring[1]].remove(ring[0])
                rings += 1
    return 1 if rings else 0


if __name__ == "__main__":
    sys.exit(main())
