"""A header as words, and the vocabulary that they are looked up in."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files

VOCABULARY = tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text(encoding="utf-8"))
BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
LONGEST_HEADER = 200

_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])(?!(?<=k)W)|(?<=Wh)(?=[A-Z][a-z])")
_PENCE = re.compile(r"\b(?:GBp|GBX|USc|EURc|ZAc)\b")  # only its case tells GBp from GBP
_WORD = re.compile(r"[^\W_]+|[¢%€$£]")
_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae"} | dict.fromkeys(map(chr, range(0x300, 0x370))))


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKD", text.casefold()).translate(_PLAIN_LETTERS)


def words_of(text: str) -> list[str]:
    """Without case or accents. "SpotPriceEUR" is three words."""
    text = _PENCE.sub("cent", unicodedata.normalize("NFKC", text[:LONGEST_HEADER]))
    return _WORD.findall(_folded(_CAMEL_HUMP.sub(" ", text)))


def phrases(entry: str) -> list[str]:
    """The items of an entry of the vocabulary."""
    return list(map(str.strip, entry.split(",")))


_FILLER = frozenset(phrases(VOCABULARY["filler"]))


def joined(words: list[str]) -> str:
    """The form in which titles are compared."""
    return "".join([word for word in words if word not in _FILLER] or words)


def key_of(header: str) -> str:
    """The form in which an option's header is compared with a file's."""
    return header if header.startswith("#") else "".join(words_of(header))


def listed(section: str, name: str) -> list[str]:
    """The titles of an entry of the vocabulary, if there is one."""
    return [title_of(phrase) for phrase in phrases(VOCABULARY[section].get(name, "")) if phrase]


def title_of(text: str) -> str:
    """A header without case, spacing, filler or what stands in brackets."""
    return joined(words_of(BRACKETS.sub(" ", unicodedata.normalize("NFKC", text[:LONGEST_HEADER]))))


@cache
def keywords(topic: str) -> re.Pattern[str]:
    words = (re.escape(_folded(phrase)) for phrase in phrases(VOCABULARY["keywords"][topic]))
    return re.compile(r"\b(?:" + "|".join(words).replace(r"\*", r"\w*") + r")\b")


@lru_cache(maxsize=4096)
def mentions(text: str, *topics: str) -> bool:
    """Whether the text holds one of the vocabulary's keywords for any of these topics."""
    words = " ".join(words_of(text))
    return any(keywords(topic).search(words) for topic in topics)
