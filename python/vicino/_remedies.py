"""The library words its remedies for the command line. Here they become keywords to paste."""

import json
import re
import shlex

# Flags that take no value. Any other keyword differs from its flag only in its dashes.
_SWITCHES = {
    "drop": "drop=True",
    "force": "replace=True",
    "header": "header=True",
    "keep-none": "keep=[]",
    "no-header": "header=False",
    "no-quotes": "quotes=False",
    "no-wait": "wait=False",
    "overwrite": "overwrite=True",
    "skip-invalid": "skip_invalid=True",
}
_RENAMED = {
    "class": "las_class",
    "id": "id_column",
    "query-id": "query_id_column",
    "query-target": "truth",
}
_LISTS = ("columns", "query_columns", "keep")
_DTYPES = {"f32": "float32", "f64": "float64"}

# What follows a flag is its value if it is no plain word.
_VALUE = "|".join(
    (
        r"(?:'[^']*'|\\')+",
        r"[,.;|](?= |$)",
        r"(?=[\w.,+/@%=:]*[\d_]|\w+[,.:-]\w)[\w.][\w.,+/@%=:-]*(?<![,.:])",
        r"(?<=--order )any",
        r"(?<=--how )(?:inner|anti)",
        r"(?<=--ties )all",
        r"(?<=--output-dtype )compact",
    )
)
# So is a plain word that ends an option, in a clause that offers one.
_WORD = r"(?!and |or )\w+(?=$|[;,)]| or | --)"
_OFFER = re.compile(r"\b(give|as with)\b[^;]*$")
_NUMBER = re.compile(r"(0|[1-9]\d*)(\.\d+)?(e-?\d+)?")


def _literal(keyword: str, text: str) -> str:
    """In a list, Python counts columns from 0, so numbers stay in the command's own syntax."""
    items = text.split(",")
    if keyword in _LISTS and not any(re.fullmatch(r"[\d -]*", item) for item in items):
        return json.dumps(items, ensure_ascii=False)
    if _NUMBER.fullmatch(text) and keyword not in (*_LISTS, "id_column", "query_id_column"):
        return text
    return json.dumps(_DTYPES.get(text, text) if keyword == "dtype" else text, ensure_ascii=False)


def _keyword(match: re.Match[str]) -> str:
    switch, flag, value = match.groups()
    if switch:
        return _SWITCHES[switch]
    keyword = _RENAMED.get(flag, flag.replace("-", "_"))
    return f"{keyword}={_literal(keyword, shlex.split(value)[0])}" if value else keyword


def _flag(values: str) -> str:
    return rf"--(?:({'|'.join(_SWITCHES)})(?![\w-])|([a-z][a-z-]*)(?: ({values}))?)"


# Quoted text and whole commands are matched too, so that they stay as they are.
_START = re.compile(r"(?<= )'[^']*'|`[^`]*`|(?<![^\s(])(?=--[a-z])")


def reworded(message: str) -> str:
    """Flags that follow each other become one list of keywords."""
    parts, at = [], 0
    while start := _START.search(message, at):
        parts.append(message[at : start.end()])
        at = start.end()
        if not start[0]:
            flag = _flag(f"{_VALUE}|{_WORD}" if _OFFER.search(message, 0, at) else _VALUE)
            run = next(re.compile(f"{flag}(?: {flag})*").finditer(message, at))
            parts.append(f"`{', '.join(map(_keyword, re.finditer(flag, run[0])))}`")
            at = run.end()
    return "".join(parts) + message[at:]
