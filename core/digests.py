"""Digests of the package's own source, which key everything that is cached.

A root names a definition, as in "core.families.spec:draw". Its digest covers that definition and
every one that it uses, through any chain of names and imports, and nothing else. Classes count as
a whole. Layout, comments and docstrings never count, and sentences only on request.
"""

import ast
import atexit
import gc
import hashlib
import json
import os
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

_FOLDER = Path(__file__).parent.parent
_PACKAGE = __name__.removesuffix("core.digests")
_LAYERS = "core", "data", "flows", "tasks"
_SOURCE = ".py", ".html", ".css", ".js", ".tex"
_SENTENCE_WORDS = 3
_ALWAYS = ""  # The name of a module's statements that define no name.
_parsing = threading.Lock()

# These compute no number, and some must grow without discarding what is stored.
_NOT_FOLLOWED = (
    "core.digests:",
    "core.display:",
    "core.errors:",
    "core.families:",
    "core.models.registry:MODELS",
    "core.models.registry:ModelOptions",
    "core.models.registry:check_",
    "core.simulation.searches:",  # A study that searches names all of `core/` instead.
    "data.store.",
    "tasks.keys:",
    "tasks.step:",
)


def root_of(definition: Any) -> str:
    """The root that names a function or a class."""
    name = definition.__qualname__.partition(".")[0]
    return f"{definition.__module__.removeprefix(_PACKAGE)}:{name}"


def code_digest(*roots: str, sentences: bool = False) -> str:
    """A SHA-256 of all the code that these roots use. A folder, such as "tasks/", counts whole."""
    known, question = _known(), repr((roots, sentences))
    if question not in known:
        syntax = repr(sorted(reach(roots, sentences).items()))
        known[question] = hashlib.sha256(syntax.encode()).hexdigest()
    return known[question]


def reach(roots: tuple[str, ...], sentences: bool = False) -> dict[str, str]:
    """The syntax of each definition that these roots use."""
    found = {root: source_digest(root) for root in roots if root.endswith("/")}
    waiting = list(roots)
    while waiting:
        root = waiting.pop()
        if root not in found and not root.startswith(_NOT_FOLLOWED):
            found[root], used = _definition(root, sentences)
            waiting += used
    return found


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
    path = _FOLDER / "core" / "__pycache__" / f"digests.{sys.implementation.cache_tag}.json"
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
def _definition(root: str, sentences: bool) -> tuple[str, list[str]]:
    """The syntax of a definition as text, and the roots that it uses."""
    home, _, name = root.partition(":")
    module = _module(home)
    if name in module.imports and name not in module.statements:
        return module.imports[name], [module.imports[name]]
    if name == "*":
        return "", [f"{home}:{defined}" for defined in module.statements]
    imports, tokens, used = dict(module.imports), [], [f"{home}:{_ALWAYS}"]

    parameters: list[str] = []  # These hide the module's names.

    def use(word: str, attribute: str = "*") -> None:
        if word in parameters:
            return
        if word in module.statements:
            used.append(f"{home}:{word}")
        if target := imports.get(word):
            tokens.append(target)
            used.append(target + attribute if target.endswith(":") else target)

    def visit(node: Any) -> None:
        if isinstance(node, list):
            for item in node:
                visit(item)
            tokens.append(";")
        elif not isinstance(node, ast.AST):
            tokens.append(repr(node))
        elif isinstance(node, ast.Name):
            tokens.append(node.id)
            use(node.id)
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            tokens.append(f"{node.value.id}.{node.attr}")
            use(node.value.id, node.attr)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            imports.update(_imports([node], module.package))
        elif not (_is_docstring(node) or (not sentences and _is_sentence(node))):
            tokens.append(type(node).__name__)
            outer = len(parameters)
            for field in node._fields:
                if field == "body" and isinstance(node, ast.FunctionDef | ast.Lambda):
                    parameters.extend(a.arg for a in node.args.args + node.args.kwonlyargs)
                visit(getattr(node, field, None))
                del parameters[outer:]

    visit(module.statements.get(name, []))
    return " ".join(tokens), used


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _is_sentence(node: ast.AST) -> bool:
    """Whether this is a text of several words. Such a text is for people, and decides no number."""
    pieces = node.values if isinstance(node, ast.JoinedStr) else [node]
    texts = [p.value for p in pieces if isinstance(p, ast.Constant) and isinstance(p.value, str)]
    return bool(texts) and sum(map(str.isalpha, " ".join(texts).split())) >= _SENTENCE_WORDS
