"""Text whose encoding a file does not state."""

import codecs
import re
import unicodedata
from collections.abc import Collection

#: Tried in turn on what is not UTF-8. They differ only in letters beyond ASCII.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "iso8859_15"),
    *("iso8859_2", "mac_roman", "cp850", "cp437", "cp866", "koi8_r", "cp1255"),
    *("cp1256", "cp932", "euc_jp", "gb18030", "cp949", "cp950"),
)


def decode(content: bytes, expected: Collection[str] = ()) -> str:
    """Decode Unicode, or else the code page that shows most of the expected words."""
    return unicodedata.normalize("NFC", _decode(content, expected)).replace("\xa0", " ")


def _decode(content: bytes, expected: Collection[str]) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        pass
    # A single stray byte does not undo the UTF-8 around it.
    mostly = content.decode("utf-8-sig", "replace")
    is_utf8 = len(re.findall(r"[^\x00-\x7f\ufffd]", mostly)) > mostly.count("\ufffd")
    texts = [mostly] * is_utf8 + [content.decode(x, "replace") for x in _CODE_PAGES]
    words = [word.casefold() for word in expected if not word.isascii()]
    return max(texts, key=lambda text: sum(map(text.casefold().__contains__, words)))
