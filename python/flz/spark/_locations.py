"""Paths as Spark's own file sources take them: with Hadoop's schemes and globs."""

import errno
import itertools
import os
import re
from collections.abc import Iterator

from .. import _native

# The start of the name of a folder in which tasks keep what is not yet committed.
STAGING = "_temporary"

_TOKEN = re.compile(r"\\.|\[[!^]?\]?(?:\\.|[^\]])*\]|.", re.DOTALL)


def location(path: str) -> str:
    """A path or URL as flz spells it. Another of Hadoop's file systems would be taken for a local folder."""
    path = re.sub("^file:(//(localhost)?)?(?=/|$)", "", re.sub("(?i)^s3[an]?://", "s3://", path))
    if not path.strip():
        raise ValueError("the path is empty")
    if re.match("[A-Za-z][A-Za-z0-9+.-]*:/", path) and not _native.is_url(path):
        raise ValueError(f"the flz format takes local paths, s3:// and http(s)://, and not {path.split(':')[0]}:")
    return path


def matching(path: str) -> list[str]:
    """The files and folders that a glob matches. Any other path stands for itself, and so does a web URL."""
    is_in_s3 = path.startswith("s3://")
    if not re.search(r"[][{}*?\\]", path) or _native.is_url(path) and not is_in_s3:
        return [path]
    found: dict[str, bool] = {}
    for tokens in _choices(_TOKEN.findall(path)):
        found |= dict((_objects if is_in_s3 else _files)(_parts(tokens)))
    if not found:
        # The characters of a glob may be those of a name.
        if is_in_s3 or os.path.exists(path):
            return [path]
        raise FileNotFoundError(errno.ENOENT, "nothing matches this glob", path)
    return sorted(found for found, is_folder in found.items() if _is_data(found, is_folder))


def _is_data(path: str, is_folder: bool) -> bool:
    name = os.path.basename(path.rstrip("/"))
    return not (name.startswith(STAGING) if is_folder else _native.spark_hides(os.fsencode(name)))


def _choices(tokens: list[str]) -> Iterator[list[str]]:
    """The globs without braces that this one stands for."""
    depth, marks = 0, []
    for position, token in enumerate(tokens):
        depth += token == "{"
        if depth == 1 and token in ("{", ",", "}"):
            marks.append(position)
        if depth == 1 and token == "}":
            for start, end in itertools.pairwise(marks):
                yield from _choices(tokens[: marks[0]] + tokens[start + 1 : end] + tokens[position + 1 :])
            return
        depth -= token == "}" and depth > 0
    yield tokens


def _parts(tokens: list[str]) -> list[str | re.Pattern[str]]:
    """What stands between the slashes: a name, or a pattern for names."""
    parts: list[list[str]] = [[]]
    for token in tokens:
        parts.append([]) if token == "/" else parts[-1].append(token)
    if len(parts) > 1 and not parts[-1]:
        parts.pop()
    return [
        re.compile("".join(map(_regex, part)), re.DOTALL)
        if any(map(_is_wild, part))
        else "".join(it[-1] for it in part)
        for part in parts
    ]


def _is_wild(token: str) -> bool:
    return token in ("*", "?") or token.startswith("[") and len(token) > 1


def _regex(token: str) -> str:
    if _is_wild(token):
        return {"*": ".*", "?": "."}.get(token) or re.sub(r"^\[!", "[^", token)
    return re.escape(token[-1])


def _files(parts: list[str | re.Pattern[str]]) -> Iterator[tuple[str, bool]]:
    """Each path that matches, and whether it is a folder."""
    paths = [""]
    for part in parts:
        if isinstance(part, str):
            paths = [os.path.join(path, part) or "/" for path in paths]
        else:
            folders = [path for path in paths if os.path.isdir(path or ".")]
            paths = [
                os.path.join(path, name) for path in folders for name in os.listdir(path or ".") if part.fullmatch(name)
            ]
    for path in paths:
        try:
            os.stat(path)
        except (FileNotFoundError, NotADirectoryError):
            continue
        yield path, os.path.isdir(path)


def _objects(parts: list[str | re.Pattern[str]]) -> Iterator[tuple[str, bool]]:
    """As `_files`, in S3. Its first three parts are `s3:`, nothing and the bucket."""
    plain: list[str] = []
    for part in parts[: max(3, len(parts) - 1)]:
        if not isinstance(part, str):
            break
        plain.append(part)
    if len(plain) < 3:
        raise ValueError("a bucket's name cannot be a glob")
    for url in _native.objects_below("/".join(plain) + "/"):
        names = url.split("/")
        fits = (name == part if isinstance(part, str) else part.fullmatch(name) for part, name in zip(parts, names))
        if len(names) >= len(parts) and all(fits):
            is_folder = len(names) > len(parts)
            yield "/".join(names[: len(parts)]) + "/" * is_folder, is_folder
