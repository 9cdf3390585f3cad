"""Rewrites Solidity so that each of its checks can be switched off in the bytecode, with no second compilation.

A check becomes `check || calldatasize() >= mark`. Its mark is a huge number of its own, which the optimiser cannot
reason about. Setting those bytes to zero breaks that check and no other.
"""

import re
from dataclasses import dataclass

_FIRST_MARK = 0xFEEDFACE0000
_SHORTCUT = "Only saves gas."
"""Under a comment that ends so, a way out changes no result, and no test could notice that it is gone."""
_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?\*/|"[^"\n]*"', re.DOTALL)
_WAY_OUT = re.compile(
    r"\s*(?:\{\s*(?:[^;{}]*\bPhase\.[^;]*;\s*)?)?(revert\b[^;]*|continue|return( \(?(0|false|\w+\.selector)\b[^;]*)?);"
)
_MODIFIER = re.compile(r"\bmodifier (\w+)\(([^)]*)\)\s*\{(.*?)\b_;(.*?)\n    \}", re.DOTALL)
_SWITCH = """
function {name}(uint256 mark) pure returns (bool broken) {{
    assembly ("memory-safe") {{ broken := iszero(lt(calldatasize(), mark)) }}
}}
"""


@dataclass(frozen=True)
class Check:
    source: str
    line: int
    text: str
    context: str
    """The name of its function, and its whole statement."""
    mark: bytes

    def __str__(self):
        return f"{self.source}:{self.line}: {self.text}"

    def broken_in(self, bytecode):
        return bytecode.replace(self.mark, bytes(len(self.mark)))


def with_switches(sources, chosen):
    """All the sources, with switches in those that are `chosen`, and the checks that have one."""
    modifiers = {found[1] for text in sources.values() for found in _MODIFIER.finditer(_code_of(text))}
    checks, rewritten = [], {}
    for number, (source, text) in enumerate(sorted(sources.items())):
        name, code, edits = f"_isBroken{number}", _code_of(text), []
        for start, end, statement_end, form in sorted(_sites(code, modifiers, chosen(source))):
            switch, line = "false", text.count("\n", 0, start) + 1
            if chosen(source) and not text.split("\n")[line - 2].endswith(_SHORTCUT):
                mark = _FIRST_MARK + len(checks)
                function = re.findall(r"\b(?:function \w+|modifier \w+|constructor)", code[:start])[-1].split()[-1]
                shown = " ".join(text[start:end].split())
                checks.append(Check(source, line, shown, f"{function} {text[start:statement_end]}", mark.to_bytes(6)))
                switch = f"{name}({mark})"
            edits.append((start, end, form.format(code=text[start:end], switch=switch)))
        for start, end, new in reversed(edits):
            text = text[:start] + new + text[end:]
        for found in reversed(list(_MODIFIER.finditer(_code_of(text)))):
            text = text[: found.start()] + _switchable(_MODIFIER.match(text, found.start())) + text[found.end() :]
        rewritten[source] = text + _SWITCH.format(name=name) if edits and chosen(source) else text
    return rewritten, checks


def _code_of(text):
    """The same length, with comments and strings blanked."""
    return _COMMENT_OR_STRING.sub(lambda found: re.sub(r"[^\n]", " ", found[0]), text)


def _switchable(modifier):
    name, parameters, before, after = modifier.groups()
    parameters = ", ".join(filter(None, [parameters, "bool broken"]))
    return f"modifier {name}({parameters}) {{ if (!broken) {{{before}}} _; if (!broken) {{{after}\n}} }}"


def _sites(code, modifiers, is_chosen):
    """Where each check starts and ends, where its statement ends, and what it becomes."""
    for name in modifiers:
        for found in re.finditer(rf"(?<!modifier )\b{name}\b(\()?", code):
            if found[1]:
                end = _end(code, found.end(), ")")
                yield found.end(), end, end, "{code}, {switch}"
            else:
                yield *found.span(), found.end(), "{code}({switch})"
    if not is_chosen:
        return
    for found in re.finditer(r"\b(?:require|assert)\(\s*|\bbool isValid = ", code):
        for start, end in _terms(code, found.end(), _end(code, found.end(), ",);"), "&&"):
            yield start, end, code.index(";", end), "(({code}) || {switch})"
    for found in re.finditer(r"\breturn ", code):
        terms = _terms(code, found.end(), close := code.index(";", found.end()), "&&")
        for start, end in terms if len(terms) > 1 else ():
            yield start, end, close, "(({code}) || {switch})"
    for found in re.finditer(r"\bif \(", code):
        close = _end(code, found.end(), ")")
        if way_out := _WAY_OUT.match(code, close + 1):
            for start, end in _terms(code, found.end(), close, "||"):
                yield start, end, way_out.end(), "(({code}) && !{switch})"
    for found in re.finditer(r"(?<!function )\b_require\w+\([^;]*;", code):
        yield *found.span(), found.end(), "{{ if (!{switch}) {code} }}"


def _end(code, position, stops):
    """The first of `stops` outside brackets."""
    depth = 0
    while depth or code[position] not in stops:
        depth += (code[position] in "([{") - (code[position] in ")]}")
        position += 1
    return position


def _terms(code, start, end, operator):
    """The operands of a chain of `operator`, which are broken one by one. Any other condition is broken whole."""
    depth, cuts = 0, []
    for position in range(start, end):
        depth += (code[position] in "([") - (code[position] in ")]")
        if not depth and (code[position] == "?" or (operator == "&&" and code.startswith("||", position))):
            return [(start, end)]
        if not depth and code.startswith(operator, position):
            cuts.append(position)
    starts = [start, *(re.compile(r"\s*").match(code, cut + 2).end() for cut in cuts)]
    return list(zip(starts, [*cuts, end], strict=True))
