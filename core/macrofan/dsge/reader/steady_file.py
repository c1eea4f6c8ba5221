"""NAME_steadystate.m, which Dynare runs if it lies beside NAME.mod, and which may set parameters.

It travels as comments at the end of the model's text, so that a study stands alone. Plain arithmetic in it is read as a
steady_state_model block.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from macrofan.dsge.model import Place
from macrofan.dsge.reader.grammar import parse
from macrofan.dsge.reader.matlab import calls_script
from macrofan.dsge.reader.source import Source, Span, decode
from macrofan.errors import InputError

# The web app writes these two as well, in TextFileInput.
HEADING, MARGIN = "// Attached file: ", "//| "

_NAMED = re.compile(r"\w_steadystate\b")
_SIGNATURE = re.compile(r"function\s*\[([\w\s,~]*)\]\s*=\s*\w+\s*\(([\w\s,~]*)\)")
_REFERENCE = re.compile(r"(?<![\w.])([A-Za-z][\w.]*)(?:\s*\(\s*([0-9]{1,6})\s*(?:,\s*1\s*)?\)|(\s*\())?")


def with_steady_file(model: str, read: Callable[[str], bytes]) -> str:
    """The text of the .mod file of this name, with its steady-state file if `read` finds one."""
    text, name = decode(read(model)), re.sub(r"\.\w+$", "", model) + "_steadystate.m"
    try:
        lines = re.split(r"\r\n|\r|\n", decode(read(name)).rstrip())
    except InputError as error:
        if isinstance(error.__cause__, OSError) and not isinstance(error.__cause__, FileNotFoundError):
            raise
        return text
    return "\n".join([text.rstrip(), HEADING + re.split(r"[/\\]", name)[-1], *(MARGIN + line for line in lines), ""])


def require_no_mention(lines: Sequence[str]) -> None:
    """An upload comes without its neighbours, so a comment may be the only sign of one."""
    for number, line in enumerate(lines, start=1):
        if found := _NAMED.search(line):
            name = re.split(r"\W", line[: found.end()])[-1]
            raise Place(number, found.end() - len(name) + 1).error(
                f"The file speaks of {name[-80:]}.m, with which Dynare may set parameters, but came without it. Upload "
                "both together, or keep them in one folder. If there is no such file, delete its name here."
            )


@dataclass(frozen=True)
class SteadyFile:
    name: str
    # That of the heading.
    place: Place
    lines: list[str]

    def assignments(self, variables: Sequence[str], parameters: Sequence[str]) -> list[Span] | None:
        """None if it cannot be followed but sets no parameter, so that the equations' own steady state will do."""
        source = Source(_without_block_comments(self.lines), range(1, len(self.lines) + 1))
        statements = [
            (source.place(match.start()).line, " ".join(match[0].replace("...", " ").split()))
            for match in re.finditer(r"[^;\s](?:\.\.\.[^\n]*\n|[^;\n])*", source.text)
        ]
        signature = _SIGNATURE.fullmatch(statements[0][1]) if statements else None
        if signature is None:
            raise self._refusal(statements[0][0] if statements else 1)
        outputs, inputs = (re.findall(r"\w+|~", group) for group in signature.groups())
        translator, spans = _Translator(outputs, inputs, variables, parameters), []
        for line, text in statements[1:]:
            try:
                if translated := translator.translate(text):
                    spans.append(Span(Source([translated], [self.place.line + line]), 0, len(translated)))
                    parse(spans[-1], "assignment")
            except (InputError, LookupError):
                if translator.may_set_parameters([text for _, text in statements[1:]]):
                    raise self._refusal(line) from None
                return None
        return spans

    def _refusal(self, line: int) -> InputError:
        return self.place.error(
            f"Dynare runs {self.name}, which may set parameters, and its line {line} is more than plain arithmetic. "
            "Write what it works out in a steady_state_model block or as numbers, and take that file away."
        )


def _without_block_comments(lines: Sequence[str]) -> list[str]:
    """MATLAB's, whose marks stand alone on their lines and may nest."""
    kept, depth = [], 0
    for line in lines:
        depth += line.strip() == "%{"
        kept.append("" if depth else line)
        depth -= bool(depth) and line.strip() == "%}"
    return kept


def split_steady_file(lines: list[str]) -> tuple[list[str], SteadyFile | None]:
    """The model's lines, with those of the attached file blanked, and that file."""
    start = next((row for row, line in enumerate(lines) if line.startswith(HEADING)), None)
    if start is None:
        return lines, None
    stop = next((row for row in range(start + 1, len(lines)) if not lines[row].startswith(MARGIN[:-1])), len(lines))
    body = [line[len(MARGIN) :] for line in lines[start + 1 : stop]]
    attached = SteadyFile(lines[start].removeprefix(HEADING).strip()[:100], Place(start + 1, 1), body)
    return [*lines[:start], *[""] * (stop - start), *lines[stop:]], attached


class _Translator:
    """Puts the model's names for elements of vectors. A LookupError means that a statement cannot be followed."""

    def __init__(self, outputs: list[str], inputs: list[str], variables: Sequence[str], parameters: Sequence[str]):
        self._levels, self._parameters = outputs[0] if outputs else "", parameters
        self._given = f"{inputs[2] if len(inputs) > 2 else 'M_'}.params"
        # Before Dynare 4.6 the function wrote to the global record; since, it returns the parameters.
        self._result = outputs[1] if len(outputs) > 2 else self._given
        self._vectors = {self._levels: variables, self._given: parameters}
        self._locals: set[str] = set()
        self._changed: set[str] = set()

    def translate(self, text: str) -> str:
        target, equals, value = (part.strip() for part in text.partition("="))
        if text in ("end", "endfunction") or text.startswith("global "):
            return ""
        if not equals or not (found := _REFERENCE.fullmatch(target)) or found[3]:
            raise LookupError(text)
        if (target, value) == (self._result, self._given) and not self._changed:
            self._vectors[target] = self._parameters
            return ""
        if target == self._levels and re.fullmatch(r"0|zeros\([\w\s,.()]*\)", value):
            return ""
        value = _REFERENCE.sub(self._name, value)
        if found[2] is not None and found[1] in (self._result, self._levels):
            name = self._element(found)
            self._changed |= {name} if found[1] == self._result else set()
            return f"{name} = {value}"
        if not target.isidentifier() or target in (self._result, self._levels):
            raise LookupError(text)
        self._locals.add(target)
        return f"_{target} = {value}"

    def _name(self, found: re.Match[str]) -> str:
        if found[2] is not None and found[1] in self._vectors:
            name = self._element(found)
            if found[1] == self._given != self._result and name in self._changed:
                raise LookupError(name)
            return name
        if found[0] in self._locals:
            return f"_{found[0]}"
        if found[1] in ("exp", "log", "log10", "sqrt", "abs", "min", "max") and found[1] not in self._locals:
            return found[0]
        raise LookupError(found[0])

    def _element(self, found: re.Match[str]) -> str:
        if not int(found[2]):
            raise LookupError(found[0])
        return self._vectors[found[1]][int(found[2]) - 1]

    def may_set_parameters(self, statements: Sequence[str]) -> bool:
        """Strings count too, as such files build their assignments for eval. A script could set anything."""
        vectors = "|".join(map(re.escape, {self._result, self._given}))
        writes = re.compile(rf"set_param_value|(?<![\w.])(?:{vectors})\b(?:\s*\([^=]*\)\s*|\s*|[\w\s,~]*\]\s*)=(?!=)")
        copy = f"{self._result}={self._given}"
        assigned = {text.partition("=")[0].strip() for text in statements if "=" in text}
        return self._given.removesuffix(".params") in assigned or any(
            writes.search(text) or calls_script(text, assigned) for text in statements if text.replace(" ", "") != copy
        )
