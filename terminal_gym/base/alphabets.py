"""Tells whether words, as some encoding reads them, could be spelt in one language."""

# ruff: noqa: RUF001

import re
from collections.abc import Callable, Sequence
from functools import partial

# The letters that French, Spanish or Catalan, Portuguese, Italian, German or Dutch, the Scandinavian languages,
# Icelandic or Faroese, and Finnish or Estonian add to a-z.
_WESTERN = (
    "àâæçèéêëîïôùûüÿœ",
    "áàçéèíïñóòúü",
    "áàâãçéêíóôõúü",
    "àèéìíòóùú",
    "äöüßáéèëíïóú",
    "åäæöøéèêóòôü",
    "áæðéíóöøúýþ",
    "åäöõüšž",
)
# Polish, Czech or Slovak, Hungarian, Romanian, and Croatian or Slovene.
_CENTRAL = ("ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
_TURKISH = "âçğıîöşûü\N{COMBINING DOT ABOVE}"
_KOREAN_ENDINGS = frozenset({0, 1, 4, 8, 16, 17, 19, 20, 21})
_PUNCTUATION = re.compile("[\u2013-\u2026«»°№€]")
_NOT_WESTERN = re.compile(
    r"""[À-ÿ]{4} | ^[à-öø-ÿ][À-ÖØ-Þ] | ^[ÂÃÊËÎÏÐÒÔÕÙÛÝ]$  # a run of accents, or one that never stands alone
    | [ƒ†‡ˆ‰˜¢¤¥¦¨¬¯²³¶¸¹] [A-Za-zÀ-ÿ] | £ [A-Za-zÀ-ÿ]{3}  # a sign inside a word
    | ^[A-Z]? (?=.*[ƒ†‡ˆ‰˜¢¤¥¦¨¬¯´µ¶¸]) [^A-Za-z]{2,} [A-Z]? $  # rare signs with no plain letters
    | ^[A-Z]? (?=.*[À-ÖØ-öø-ÿ]) (?=.*[¢-©¬-¹¼-¾]) [¡-ÿ]+ [A-Z]? $  # accents and signs with no plain letters
    | \N{REPLACEMENT CHARACTER}
    """,
    re.VERBOSE,
)
# Shift JIS begins each character with a byte that Windows-1252 reads as a sign or a quotation mark.
_SHIFT_JIS = re.compile(
    rb"(?![\x85\x91-\x97]+$|\x92[nst]$|\x95[A-Z]$)([\x82-\x89\x8b-\x95][A-Za-z]|[\x81-\x9f][\x80-\xfc])+"
)


def is_western(word: bytes) -> bool:
    """Whether Windows-1252 reads a word as some Western language could spell it."""
    text = word.decode("cp1252", "replace")
    accents = {letter for letter in text.lower() if letter.isalpha() and letter > "º"}
    if _SHIFT_JIS.fullmatch(word) or _NOT_WESTERN.search(text):
        return False
    return any(map(accents.issubset, _WESTERN))


def _in_alphabet(letters: str, word: str) -> bool:
    return any(map(str.isascii, word)) and all(letter.isascii() or letter in letters for letter in word.lower())


def _in_script(pattern: str, word: str) -> bool:
    """Whether a word fits the pattern in lower case, and has capitals only where a word has them."""
    return bool(re.fullmatch(pattern, word.lower())) and (word.isupper() or word[1:] == word[1:].lower())


def _in_daily_use(encoding: str, first_bytes: bytes, word: str) -> bool:
    """Whether a word has only the signs and common characters, which each East Asian standard puts in rows apart."""
    codes = [character.encode(encoding, "replace") for character in word if not character.isascii()]
    return all(len(code) == 2 and re.match(first_bytes, code) for code in codes)


def _is_korean(word: str) -> bool:
    """Whether a word has several syllables, with usual last consonants. The same bytes are always Chinese too."""
    endings = [(ord(syllable) - ord("가")) % 28 for syllable in word if "가" <= syllable <= "힣"]
    is_usual = len(endings) > 1 and _KOREAN_ENDINGS.issuperset(endings)
    return is_usual and _in_daily_use("euc_kr", rb"[\xa1\xa3\xb0-\xc8]", word)


_SPELLINGS: dict[str, list[Callable[[str], bool]]] = {
    "cp1250": [partial(_in_alphabet, letters) for letters in _CENTRAL],
    "cp1254": [partial(_in_alphabet, _TURKISH)],
    "cp1251": [partial(_in_script, "[а-яё]+|[а-яєіїґ]{3,}")],
    "koi8_r": [partial(_in_script, "[а-яё]+")],
    "cp1253": [partial(_in_script, "[ΐά-ώ]+")],
    "cp1255": [partial(_in_script, "[א-ת]+")],
    "cp1256": [partial(_in_script, "[ء-ي]+")],
    "cp949": [_is_korean],
    "gb18030": [partial(_in_daily_use, "gb2312", rb"[\xa1\xa3\xb0-\xd7]")],
    "big5": [partial(_in_daily_use, "big5", rb"[\xa1\xa4-\xc6]")],
    "cp932": [partial(_in_daily_use, "cp932", rb"[\x81-\x83\x88-\x98]"), partial(_in_script, "[ｦ-ﾟ]{3,}")],
}
ENCODINGS = tuple(_SPELLINGS)
"""The older encodings besides Windows-1252 that are recognised. Of two that fit equally, the first is taken."""


def share_well_spelt(words: Sequence[str], encoding: str) -> float:
    """Return the largest share of the words that one of the encoding's languages could spell."""
    parts = [part for word in words for part in _PUNCTUATION.split(word) if not part.isascii()]
    return max(sum(map(is_spelt, parts)) for is_spelt in _SPELLINGS[encoding]) / max(1, len(parts))
