"""Decodes text files in the encodings that editors and spreadsheets commonly save."""

import json
import re

from terminal_gym.base.alphabets import ENCODINGS, is_western, share_well_spelt
from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, note, quote

_WINDOWS = "cp1252"
_SAMPLE = 2**20
_WORD = re.compile(rb"[A-Za-z\x80-\x9f\xa1-\xff]{1,40}")
# Quotation marks around plain text, and the signs for feet and inches, which could pass for Shift JIS.
_QUOTED = re.compile(
    rb"(?<![\x80-\xff])[\x84\x91\x93][ -~]{1,80}[\x92-\x94](?![A-Za-z\x80-\xff])|(?<=\d)[\x92\x94](?=[A-Zx])"
)
_DECODED_WORD = re.compile(r"[^\0-@\[-`{-\x7f\s]{1,40}")
_MOST_WORDS, _ENOUGH_BYTES = 512, 512
_LEAST_WELL_SPELT = 0.75


def decode(data: bytes) -> str:
    """Decode Unicode, with or without a byte-order mark, or an older encoding. Warn if that one is in doubt.

    Raises:
        InputError: The bytes are not text in any encoding that can be recognised.
    """
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        text = _detected(data) if encoding == "utf-8" else None  # type: ignore[assignment]
        if text is None:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"line {line}: not UTF-8, and its encoding cannot be told; save the file as UTF-8"
            ) from None
    if "\0" in text:
        raise InputError("not a text file: it holds zero bytes")
    return text.rstrip("\x1a")  # the mark with which DOS ended a file


def _detected(data: bytes) -> str | None:
    """Decode bytes that are not UTF-8 in their likeliest encoding. Return None if none is plausible."""
    sample = data[:_SAMPLE]
    if b"\0" in sample:
        from charset_normalizer import from_bytes

        match = from_bytes(data, cp_isolation=["utf_16_le", "utf_16_be"]).best()
        return None if match is None else str(match)
    if _is_damaged_utf8(data):
        return None
    # On a few short ids, charset-normalizer finds Chinese in "Tête". So it judges only the files that have a word which
    # no Western language spells.
    words = [word for word in dict.fromkeys(_WORD.findall(_QUOTED.sub(b" ", sample))) if not word.isascii()]
    odd = [word for word in words if not is_western(word)] or _turkish(words)
    if not odd and (text := _decoded(data, _WINDOWS)) is not None:
        note("read as Windows-1252")
        return text
    is_one_letter = sum(map(len, words)) == 1  # too little to overrule Windows-1252
    encoding = (not is_one_letter and _likeliest(data)) or _WINDOWS
    if (text := _decoded(data, encoding)) is None or (encoding == _WINDOWS and any(map(_is_foreign, odd))):
        return None
    examples = [word.decode(encoding) for word in odd] if encoding == _WINDOWS else _words(text[:_SAMPLE])
    example = quote(examples[0] if examples else "")
    warn(f"the encoding is not certain: {encoding} gives {example}; if that is wrong, save the file as UTF-8")
    return text


def _turkish(words: list[bytes]) -> list[bytes]:
    """Return the words with letters that Turkish has in place of Icelandic ones, if the other letters are Turkish."""
    letters = set(b"".join(words).decode(_WINDOWS, "replace").lower())
    if letters.isdisjoint("çü") or not letters.isdisjoint("áæéíóú"):
        return []
    return [word for word in words if not set(word.decode(_WINDOWS, "replace").lower()).isdisjoint("ðýþ")]


def _words(text: str) -> list[str]:
    """Return the first distinct words that are not ASCII. Digits and English headers would drown the evidence."""
    return [word for word in dict.fromkeys(_DECODED_WORD.findall(text)) if not word.isascii()][:_MOST_WORDS]


def _likeliest(data: bytes) -> str | None:
    """Of the encodings in which the words could be a language's, return the one that charset-normalizer prefers."""
    from charset_normalizer import from_bytes

    ranks = {}
    for encoding in ENCODINGS:
        words = _words(data[:_SAMPLE].decode(encoding, "replace"))
        if (share := share_well_spelt(words, encoding)) >= _LEAST_WELL_SPELT:
            evidence = " ".join([*words, ""]).encode(encoding, "ignore")
            evidence *= 1 + _ENOUGH_BYTES // len(evidence)
            match = from_bytes(evidence, cp_isolation=[encoding], threshold=1, enable_fallback=False).best()
            if match is not None:
                ranks[encoding] = share + match.coherence
    ranked = sorted(ranks, key=ranks.__getitem__, reverse=True)
    return next((encoding for encoding in ranked if _decoded(data, encoding) is not None), None)


def _is_foreign(word: bytes) -> bool:
    """Whether a word is too long a run of different accents to be passed on as Western, even with a warning."""
    return any(len(set(run)) > 2 for run in re.findall(rb"[\xc0-\xff]{4,}|[\x80-\xff]{6,}", word))


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _is_damaged_utf8(data: bytes) -> bool:
    """Whether the bytes hold at least as many valid non-ASCII UTF-8 characters as invalid ones."""
    text = data.decode(errors="replace")
    broken = text.count("\N{REPLACEMENT CHARACTER}")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= broken
