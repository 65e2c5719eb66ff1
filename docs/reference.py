"""The Python reference and the bibliography, as Markdown."""

import ast
import inspect
import re
import textwrap

import fourfold as ff
from fourfold.core.results import Result
from fourfold.kinds.common.references import SOURCES

SECTIONS = {
    "Data": "Table Pairs Rates tabulate",
    "Analyses": "analyze pairs rates pool batch interval proportion rate trend diagnostic bias e_value "
    "misclassification hierarchical",
    "Planning and coverage": "plan sample_size coverage recommend calibrate methods run_study read_study",
    "Designs": "TwoGroups CrossSection OneGroup MatchedPairs PersonTime OneRate Misclassified",
}
SHARED = ("to_dicts", "to_polars", "to_pandas", "save", "plot")


def _signature(name: str, function) -> str:
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    plain = [each.replace(annotation=each.empty) for each in parameters if not each.name.startswith("_")]
    return f"{name}{inspect.Signature(plain)}"


def _arguments(block: re.Match) -> str:
    items = re.findall(r"^    (\S+): (.*(?:\n {8}.*)*)", block[1], re.MULTILINE)
    return "".join(f"- `{name}`: {' '.join(text.split())}\n" for name, text in items)


def _prose(docstring: str) -> str:
    text = re.sub(r"^(?:Args|Attributes):\n((?: {4}.*\n)+)", _arguments, docstring + "\n", flags=re.MULTILINE)
    return re.sub(r"^(>>> .*\n(?:.+\n)*)", r"```python\n\1```\n", text, flags=re.MULTILINE)


def _summary(thing) -> str:
    return " ".join((inspect.getdoc(thing) or "").partition("\n\n")[0].split())


def _members(cls: type) -> list[str]:
    """Fields, with the text that follows each in the source; then properties and methods."""
    described, plain, owners = [], [], [each for each in cls.__mro__ if each.__module__.startswith("fourfold.")]
    if ff.Interval in owners[1:]:
        plain, owners = ["all that an [Interval](#results-and-errors) has"], owners[: owners.index(ff.Interval)]
    for owner in reversed(owners):
        body = ast.parse(inspect.getsource(owner)).body[0].body
        for node, after in zip(body, [*body[1:], None]):
            if isinstance(node, ast.AnnAssign) and not node.target.id.startswith("_"):
                if isinstance(after, ast.Expr):
                    described.append(f"- `{node.target.id}`: {' '.join(after.value.value.split())}")
                else:
                    plain.append(f"`{node.target.id}`")
            elif isinstance(node, ast.FunctionDef) and not node.name.startswith("_") and node.name not in SHARED:
                member = getattr(cls, node.name)
                name = _signature(node.name, member) if callable(member) else node.name
                if text := _summary(member):
                    described.append(f"- `{name}`: {text}")
                else:
                    plain.append(f"`{name}`")
    return list(dict.fromkeys([f"- {', '.join(dict.fromkeys(plain))}", *described] if plain else described))


def _entry(name: str, is_called: bool) -> str:
    thing, parts = getattr(ff, name), [f"### {name}\n"]
    if is_called:
        parts.append(
            f"```python\n{textwrap.fill(_signature(f'ff.{name}', thing), 84, subsequent_indent='    ')}\n```\n"
        )
    parts.append(_prose(inspect.getdoc(thing)))
    if inspect.isclass(thing) and name not in SECTIONS["Designs"].split() and (members := _members(thing)):
        parts.append("\n".join(members) + "\n")
    return "\n".join(parts)


def python() -> str:
    parts = [
        "Every public name, after `import fourfold as ff`; the examples leave out the `ff.`. All else is private.\n"
    ]
    for title, names in SECTIONS.items():
        parts += [f"## {title}\n", *(_entry(name, is_called=True) for name in names.split())]
    parts.append("## Results and errors\n\nEvery result prints, shows in a notebook, and has these methods:\n")
    shared = {name: getattr(Result, name) for name in SHARED}
    parts.append("".join(f"- `{_signature(name, each)}`: {_summary(each)}\n" for name, each in shared.items()))
    others = [name for name in ff.__all__ if name not in " ".join(SECTIONS.values()).split()]
    return "\n".join([*parts, *(_entry(name, is_called=False) for name in others)])


def bibliography() -> str:
    entries = sorted(SOURCES.values(), key=lambda each: (each.authors.casefold(), each.date))
    return "".join(f"- {each.authors} ({each.date}). {each.title.rstrip('.?')}. *{each.source}*.\n" for each in entries)
