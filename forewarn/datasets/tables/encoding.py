"""The encoding of a text file."""

import codecs
import re

from forewarn.datasets.findings import Findings

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows' code pages for other scripts, each with the letters that its everyday text is made of.
# Kana and the commonest ideographs tell the East Asian ones apart, since most bytes fit them all.
_SCRIPTS = {
    "cp1251": "а-яА-ЯёЁіїє",
    "cp932": "ぁ-ヿ温度圧力流量時刻日間液位反応器入出口電",
    "gbk": "温度压力流量时间日期液位反应器入出口电进料塔泵",
    "cp950": "溫度壓力流量時間日期液位反應器入出口電進料塔泵",
    "cp949": "온도압력유량시간날짜레벨반응기입출구전류",
}


def detect_encoding(head: bytes, findings: Findings) -> str:
    if encoding := wide_encoding(head):
        return encoding
    if head.startswith(codecs.BOM_UTF8):
        return "utf-8"
    start = head[:4096].rstrip(b"\0")
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        encoding = guess_code_page(head[:65_536])
        findings.note(f"The text is not UTF-8, and was read as {encoding} (data.encoding).")
        return encoding
    return "utf-8"


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, where a byte-order mark says so."""
    return next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None)


def guess_code_page(head: bytes) -> str:
    # In western text, accents and degree signs stand alone among plain letters.
    words = b" ".join(re.findall(rb"(?:[\x80-\xff][\x40-\x7e\x80-\xff]){2,}[\x80-\xff]?", head))
    if not re.search(rb"[\x80-\xff]{3}|[\x81-\x9f].[\x81-\x9f]", words):
        return "cp1252"

    def share(encoding: str) -> float:
        text = re.sub(r"[\0-\x7f]", "", words.decode(encoding, errors="replace"))
        # Other scripts read as Cyrillic have capitals in the middle of words.
        odd = len(re.findall("[а-я][А-Я]|\ufffd", text.replace(" ", ""))) if len(text) else 0
        return (len(re.findall(f"[{_SCRIPTS[encoding]}]", text)) - odd) / max(len(text), 1)

    best = max(reversed(_SCRIPTS), key=lambda name: share(name) * (1 if name == "cp1251" else 3))
    return best if share(best) > 0.1 else "cp1252"
