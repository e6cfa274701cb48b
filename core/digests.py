"""Digests of the package's own source, which key everything that is cached.

A root names a definition, as in "core.families.spec:draw". Its digest covers that definition and
every one that it uses, through any chain of names and imports. Classes count as a whole.
Definitions are numbered as they are met, so it does not matter which file holds one. Nor do
layout, comments, docstrings or Python's version.

Every string counts, but for two kinds that count only on request: the arguments of a `raise`, and
those marked with `message(...)`. A module may list in `NOT_IN_KEYS` the definitions that compute no
number, or give "*".
"""

import ast
import atexit
import gc
import hashlib
import json
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

_FOLDER = Path(__file__).parent.parent
_PACKAGE = __name__.removesuffix("core.digests")
_LAYERS = "core", "data", "flows", "tasks"
_SOURCE = ".py", ".html", ".css", ".js", ".tex"
_MESSAGE = "core.errors:message"
_ALWAYS = ""  # The name of a module's statements that define no name.
_FUNCTIONS = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
_COMPREHENSIONS = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
_parsing = threading.Lock()

NOT_IN_KEYS = "*"


def root_of(definition: Any) -> str:
    """The root that names a function or a class."""
    name = definition.__qualname__.partition(".")[0]
    return f"{definition.__module__.removeprefix(_PACKAGE)}:{name}"


def code_digest(*roots: str, messages: bool = False) -> str:
    """A SHA-256 of all the code that these roots use. A folder, such as "tasks/", counts whole."""
    if len(roots) != 1:
        return _sha(sorted({code_digest(root, messages=messages) for root in roots}))
    known, question = _known(), f"{roots[0]} {messages}"
    if question not in known:
        templates = [text for name, text in _sources().items() if _is_template(name, roots[0])]
        known[question] = _sha([*reach(roots, messages).values(), *sorted(templates)])
    return known[question]


def homes(root: str) -> Iterator[str]:
    """The root, and then every other that has its name, to which it may have moved."""
    yield root
    if name := root.partition(":")[2]:
        yield from (
            f"{module}:{name}" for module in _modules() if name in _module(module).statements
        )


def reach(roots: tuple[str, ...], messages: bool = False) -> dict[str, tuple[str, list[int]]]:
    """Each definition that these roots use: its syntax, and the numbers of those that it names."""
    folders = tuple(root.replace("/", ".") for root in roots if root.endswith("/"))
    modules = (module for module in _modules() if f"{module}.".startswith(folders))
    inside = (f"{module}:{name}" for module in modules for name in _module(module).statements)
    order = [_resolved(root) for root in roots if ":" in root]
    order += sorted(inside, key=lambda root: _definition(root, messages)[0])
    numbers, found = {root: number for number, root in enumerate(order)}, {}
    for root in order:
        keyed = folders or root in roots or _is_keyed(root)
        syntax, used = _definition(root, messages) if keyed else (root.partition(":")[2], [])
        for other in used:
            if numbers.setdefault(other, len(order)) == len(order):
                order.append(other)
        found[root] = syntax, [numbers[other] for other in used]
    return found


def _sha(content: list[Any]) -> str:
    return hashlib.sha256(ascii(content).encode()).hexdigest()


def _is_template(name: str, folder: str) -> bool:
    return name.startswith(folder) and not name.endswith(".py")


def _modules() -> list[str]:
    paths = (name.removesuffix(".py") for name in _sources() if name.endswith(".py"))
    return [path.removesuffix("/__init__").replace("/", ".") for path in paths]


def _is_keyed(root: str) -> bool:
    home, _, name = root.partition(":")
    declared: Any = _module(home).statements.get("NOT_IN_KEYS")
    return not declared or not (
        (listed := ast.literal_eval(declared[0].value)) == "*" or name in listed
    )


def _resolved(root: str) -> str:
    """Where a name is defined, if it is only imported there."""
    home, _, name = root.partition(":")
    module = _module(home)
    target = None if name in module.statements else module.imports.get(name)
    return _resolved(target) if target and target != root else root


@cache
def source_digest(*folders: str) -> str:
    """A SHA-256 of every byte of the code and templates under these folders, or under all."""
    digest, wanted = hashlib.sha256(), tuple(f"{f.rstrip('/')}/" for f in folders or _LAYERS)
    for name, content in _sources().items():
        if name.startswith(wanted):
            digest.update(f"{name} {len(content)}".encode() + content)
    return digest.hexdigest()


@cache
def _sources() -> dict[str, bytes]:
    """Each file by its name within the package. All are read at once, so they belong together."""
    found = {}
    for layer in _LAYERS:
        for folder, inner, names in os.walk(_FOLDER / layer):
            inner[:] = set(inner) - {"__pycache__"}
            within = Path(folder).relative_to(_FOLDER).as_posix()
            for name in (name for name in names if name.endswith(_SOURCE) and name[0] != "."):
                found[f"{within}/{name}"] = Path(folder, name).read_bytes()
    return dict(sorted(found.items()))


@cache
def _known() -> dict[str, str]:
    """The digests found so far. Parsing is slow, so they are kept beside the compiled kernels."""
    path = _FOLDER / "core" / "__pycache__" / "digests.json"
    source, known = source_digest().encode(), dict[str, str]()

    def sealed(content: bytes) -> bytes:
        """No other source, and no damaged file, has the same first line."""
        return hashlib.sha256(source + content).hexdigest().encode() + b"\n" + content

    def save(count: int) -> None:
        if len(known) > count:
            with suppress(OSError):
                path.parent.mkdir(exist_ok=True)
                path.write_bytes(sealed(json.dumps(known.copy()).encode()))

    with suppress(OSError):
        content = (whole := path.read_bytes()).partition(b"\n")[2]
        known.update(json.loads(content) if whole == sealed(content) else {})
    atexit.register(save, len(known))
    return known


class _Module(NamedTuple):
    package: list[str]
    statements: dict[str, list[ast.stmt]]
    """The top-level statements that bind or change each name."""
    imports: dict[str, str]
    """The root that each imported name stands for. That of a module ends in a colon."""


def _path(module: str) -> str | None:
    stem = module.replace(".", "/")
    return next((p for p in (f"{stem}.py", f"{stem}/__init__.py") if p in _sources()), None)


@cache
def _module(name: str) -> _Module:
    path = _path(name)
    if path is None:
        return _Module([], {}, {})
    module = _Module(path.split("/")[:-1], {}, {})
    for statement in _parse(_sources()[path]).body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            names = [statement.name]
        elif _is_docstring(statement):
            continue
        else:
            nodes = list(ast.walk(statement))
            if imported := _imports(nodes, module.package):
                module.imports.update(imported)
                continue
            stored = (n for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store))
            names = [node.id for node in stored]
        for bound in dict.fromkeys(names or [_ALWAYS]):
            module.statements.setdefault(bound, []).append(statement)
    return module


def _parse(source: bytes) -> ast.Module:
    """Python 3.11 fails if a second thread parses meanwhile, and only a collection lets one in."""
    with _parsing:
        collecting = gc.isenabled()
        gc.disable()
        try:
            return ast.parse(source)
        finally:
            if collecting:
                gc.enable()


def _imports(nodes: Iterable[ast.AST], package: list[str]) -> dict[str, str]:
    roots: dict[str, str] = {}
    for node in nodes:
        if isinstance(node, ast.Import):
            roots |= {a.asname or a.name.partition(".")[0]: f"{a.name}:" for a in node.names}
        elif isinstance(node, ast.ImportFrom):
            parents = package[: len(package) + 1 - node.level] if node.level else []
            source = ".".join(filter(None, [*parents, node.module]))
            for alias in node.names:
                separator = "." if node.level and _path(f"{source}.{alias.name}") else ":"
                root = source + separator + alias.name
                roots[alias.asname or alias.name] = root if ":" in root else f"{root}:"
    return roots


@cache
def _definition(root: str, messages: bool) -> tuple[str, list[str]]:
    """The syntax of a definition as text, with an @ for each of the roots that it names."""
    home, _, name = root.partition(":")
    module = _module(home)
    if name == "*":
        return "@" * len(module.statements), [f"{home}:{defined}" for defined in module.statements]
    imports, tokens = dict(module.imports), [name]
    used = [f"{home}:{_ALWAYS}"] if _ALWAYS in module.statements else []

    def target(node: Any, local: set[str]) -> str | None:
        """The root of a name, or of a module's attribute."""
        of_module = isinstance(node, ast.Attribute)
        word = node.value if of_module else node
        if not isinstance(word, ast.Name) or word.id in local or isinstance(word.ctx, ast.Store):
            return None
        found = f"{home}:{word.id}" if word.id in module.statements else imports.get(word.id)
        if found and (found := _resolved(found)).endswith(":"):
            return _resolved(found + (node.attr if of_module else "*"))
        return None if of_module else found

    def visit(node: Any, local: set[str]) -> None:
        if isinstance(node, list):
            for item in node:
                visit(item, local)
        elif not isinstance(node, ast.AST):
            tokens.append(ascii(node))
        elif found := target(node, local):
            ours = _path(found.partition(":")[0])
            tokens.append("@" if ours else found)
            used.extend([found] if ours else [])
        elif isinstance(node, ast.Import | ast.ImportFrom):
            imports.update(_imports([node], module.package))
        elif not messages and isinstance(node, ast.Raise):
            tokens.append("raise")
            visit(getattr(node.exc, "func", node.exc), local)
        elif not messages and target(getattr(node, "func", None), local) == _MESSAGE:
            tokens.append("message")
        elif not _is_docstring(node):
            tokens.append(f"{type(node).__name__}(")
            for field, value in _fields(node):
                tokens.append(field)
                inner = field == "body" and isinstance(node, _FUNCTIONS)
                visit(value, local | _locals(node) if inner else local)
            tokens.append(")")

    visit(module.statements.get(name, []), set())
    return " ".join(tokens), used


def _fields(node: ast.AST) -> list[tuple[str, Any]]:
    """As every Python has them: a newer one adds empty fields, and empty pieces to f-strings."""
    if isinstance(node, ast.JoinedStr):
        return [("values", [piece for piece in node.values if getattr(piece, "value", None) != ""])]
    fields = sorted(ast.iter_fields(node))
    return [(k, v) for k, v in fields if k != "ctx" and v is not None and v != []]


def _locals(function: Any) -> set[str]:
    """The names that hide the module's within a function. Any that are missed only add to a key."""
    names, waiting = set(), [function.args, *ast.iter_child_nodes(function)]
    for node in waiting:
        if isinstance(node, ast.Global):
            return set()
        if isinstance(node, ast.arg):
            names.add(node.arg)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif not isinstance(node, _FUNCTIONS | _COMPREHENSIONS | ast.ClassDef):
            waiting += ast.iter_child_nodes(node)
    return names


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
