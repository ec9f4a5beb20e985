"""Checks that src/ imports one way: a folder only from those above it, and no files in a circle.

A name counts for the file that defines it, so a `pub use` in a mod.rs is no import. Tests are left out.
Run with --lines, it prints how many lines of src/ are not tests.
"""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent / "src"
LAYERS = [
    "astro",
    "dynamics",
    "kalman",
    "tuning",
    "formats",
    "estimate",
    "forecast",
    "screen",
    "config",
    "store",
    "engine",
    "study",
    "report",
    "service",
    "cli",
]

Module = tuple[str, ...]


def read_modules() -> dict[Module, str]:
    modules = {}
    for path in SOURCE.rglob("*.rs"):
        module = tuple(p for p in path.relative_to(SOURCE).with_suffix("").parts if p != "mod")
        if "tests" not in module:
            text = path.read_text()
            modules[module] = re.split(
                r"^#\[cfg\(test\)\]\n.*mod \w+ \{", text, flags=re.MULTILINE
            )[0]
    return modules


def expand(tree: str) -> Iterator[str]:
    """`a::{b, c::{d, e}}` as a::b, a::c::d and a::c::e."""
    group = re.search(r"([\w:]*)\{([^{}]*)\}", tree)
    if not group:
        yield from (path.split(" as ")[0].strip() for path in tree.split(",") if path.strip())
        return
    inner = ",".join(group[1] + part.strip() for part in group[2].split(",") if part.strip())
    yield from expand(tree[: group.start()] + inner + tree[group.end() :])


class Crate:
    def __init__(self) -> None:
        self.code = {module: re.sub(r"//.*", "", text) for module, text in read_modules().items()}

    def uses(self, module: Module, is_public: bool) -> Iterator[str]:
        for public, tree in re.findall(
            r"^\s*(pub\S* )?use ([^;]+);", self.code[module], re.MULTILINE
        ):
            if bool(public) == is_public:
                yield from expand(tree)

    def defines(self, module: Module, name: str) -> bool:
        kinds = "struct|enum|fn|const|static|type|trait"
        return bool(re.search(rf"^(pub\S* )?({kinds}) {name}\b", self.code[module], re.MULTILINE))

    def home(self, module: Module, path: str) -> Module | None:
        """The file that defines what `path` names in `module`, unless another crate does."""
        for step, name in enumerate(path.split("::")):
            if name in ("crate", "super", "self"):
                module = {"crate": (), "super": module[:-1], "self": module}[name]
            elif (*module, name) in self.code:
                module = (*module, name)
            elif name == "tests" or step == 0:
                return None
            elif name == "*" or module not in self.code or self.defines(module, name):
                break
            else:
                handed_on = [*self.uses(module, True), *self.uses(module, False)]
                found = [one for one in handed_on if one.split("::")[-1] == name]
                return self.home(module, found[0]) if found else module
        return module

    def imports(self, module: Module) -> set[Module]:
        body = re.sub(r"^\s*(pub\S* )?use [^;]+;", "", self.code[module], flags=re.MULTILINE)
        paths = [*self.uses(module, False), *re.findall(r"\b[a-z_]\w*(?:::\w+)+", body)]
        # A name that is handed on is imported too if this file makes use of it.
        for path in self.uses(module, True):
            if re.search(rf"\b{re.escape(path.split('::')[-1])}\b(?!;)", body):
                paths.append(path)
        homes = {self.home(module, path) for path in paths}
        return {home for home in homes if home and home != module}


def faults(graph: dict[Module, set[Module]]) -> Iterator[str]:
    for module, imported in sorted(graph.items()):
        for other in sorted(imported):
            if LAYERS.index(other[0]) > LAYERS.index(module[0]):
                yield f"{'/'.join(module)} imports from below: {'/'.join(other)}"
    while True:
        try:
            TopologicalSorter(graph).prepare()
            return
        except CycleError as error:
            circle = error.args[1][::-1]
            yield "a circle: " + " -> ".join("/".join(module) for module in circle)
            graph[circle[0]].remove(circle[1])


def main() -> int:
    if "--lines" in sys.argv:
        print(sum(text.rstrip().count("\n") + 1 for text in read_modules().values()))
        return 0
    crate = Crate()
    modules = [module for module in crate.code if module not in (("lib",), ("main",))]
    found = list(faults({module: crate.imports(module) for module in modules}))
    print("\n".join(found) or f"{len(modules)} files import one way")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
