"""Spells a compiled pattern for PCRE2, on one line and with its flags. The two dialects differ only in a few tokens."""

import re
import unicodedata
from typing import Any

_ESCAPE = r"\\(?:N\{[^}]*\}|U\w{8}|u\w{4}|x\w\w|0[0-7]{0,2}|[0-7]{3}|\d\d?|.)"
_TOKEN = re.compile(
    rf"""(?P<escape>{_ESCAPE})
    | (?P<set>\[\^?\]?(?:\\.|[^\]\\])*\])
    | (?P<remark>\(\?\#(?:\\.|[^)\\])*\) | \(\?[aiLmsux]+\))
    | (?P<group>\(\?(?P<on>[aiLmsux]*)(?:-(?P<off>[imsx]+))?:)
    | (?P<name>\(\?P<[^>]*> | \(\?P=[^)]* | \(\?\([^)]*\))
    | (?P<repeat>\{{(?:\d+|\d*,\d*)\}})
    | .""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_IN_SET = re.compile(rf"\\[0-7]{{1,3}}|{_ESCAPE}|.", re.DOTALL | re.ASCII)
_COMMENT = re.compile(r"(?:\\.|[^\n\\])*", re.DOTALL)
_FLAGS = {re.IGNORECASE: "i", re.MULTILINE: "m", re.DOTALL: "s", re.ASCII: "ar"}


def _character(character: str) -> str:
    return rf"\x{{{ord(character):X}}}"


def _literal(character: str) -> str:
    """A newline would separate patterns, and a byte beyond ASCII would be encoded as a character."""
    return character if character.isascii() and character != "\n" else _character(character)


def _escape(token: str, in_set: bool) -> str:
    kind, rest = token[1], token[2:]
    if kind == "N":
        return _character(unicodedata.lookup(rest[1:-1]))
    if kind in "uUx":
        return _character(chr(int(rest, 16)))
    if kind in "0123456789":
        is_octal = in_set or kind == "0" or len(token) == 4
        return _character(chr(int(token[1:], 8))) if is_octal else rf"\g{{{token[1:]}}}"
    if _literal(kind) != kind:
        return _literal(kind)
    return {"Z": r"\z", "v": r"\x{B}"}.get(kind, token)


def _set(token: str) -> str:
    """To Python, `[[:alpha:]]` and `[:a:]` name no class."""
    members = [
        _escape(member, in_set=True) if len(member) > 1 else f"\\{member}" if member in "[:.=" else _literal(member)
        for member in _IN_SET.findall(token[1:-1])
    ]
    return f"[{''.join(members)}]"


def _group(on: str, off: str) -> str:
    kept_on = "".join({"a": "ar", "u": "", "x": ""}.get(flag, flag) for flag in on)
    kept_off = off.replace("x", "") + ("ar" if "u" in on else "")
    return f"(?{kept_on}{'-' * bool(kept_off)}{kept_off}:"


def as_perl(pattern: re.Pattern[Any]) -> str:
    text = pattern.pattern if isinstance(pattern.pattern, str) else pattern.pattern.decode("latin-1")
    if pattern.flags & re.LOCALE:
        raise ValueError("re.LOCALE is not supported")
    if pattern.flags & re.ASCII and pattern.flags & re.IGNORECASE and isinstance(pattern.pattern, str):
        _refuse_cased_letters(text)
    flags = "".join(letters for flag, letters in _FLAGS.items() if pattern.flags & flag)
    parts = [f"(?{flags})"] if flags else []
    # Whether each open group is verbose.
    verbose, position = [bool(pattern.flags & re.VERBOSE)], 0
    while token := _TOKEN.match(text, position):
        source, position = token[0], token.end()
        if verbose[-1] and source == "#":
            position = next(_COMMENT.finditer(text, position)).end()
        elif not (token["remark"] or verbose[-1] and source in " \t\n\r\v\f"):
            parts.append(_spelt(token))
            if source.startswith("("):
                verbose.append("x" in (token["on"] or "") or verbose[-1] and "x" not in (token["off"] or ""))
            elif source == ")":
                verbose.pop()
    return "".join(parts)


def _refuse_cased_letters(text: str) -> None:
    if any(not letter.isascii() and letter.lower() != letter.upper() for letter in text):
        raise ValueError("re.ASCII with re.IGNORECASE is supported only for patterns whose letters are ASCII")


def _spelt(token: re.Match[str]) -> str:
    source = token[0]
    if token["escape"]:
        return _escape(source, in_set=False)
    if token["set"]:
        return _set(source)
    if token["group"]:
        return _group(token["on"], token["off"] or "")
    if token["repeat"]:
        return source.replace("{,", "{0,")
    # PCRE2 takes `{ 1 }` for a repeat too.
    return source if token["name"] else r"\{" if source == "{" else _literal(source)
