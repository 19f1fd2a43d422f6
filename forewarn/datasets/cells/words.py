"""The words that historians write in place of numbers, and over their columns."""

import re

from forewarn.datasets.names import folded

_STATE_PAIRS = (
    "on/off true/false yes/no run/stop running/stopped started/stopped open/closed opened/close "
    "active/inactive enabled/disabled auto/manual automatic/man high/low alarm/normal "
    "y/n energized/deenergized ein/aus an/aus auf/zu wahr/falsch ja/nein marche/arrêt vrai/faux "
    "oui/non ouvert/fermé ligado/desligado aberto/fechado verdadeiro/falso verdadero/falso "
    "encendido/apagado abierto/cerrado aan/uit waar/onwaar вкл/выкл истина/ложь 开/关 运行/停止"
)
STATES = {
    word: value
    for pair in _STATE_PAIRS.split()
    for word, value in zip(pair.split("/"), (1.0, 0.0), strict=True)
}

_STATUS = re.compile(
    r"^(#|\W*$|n\W?a\W?$|nan|nat$|nil$|null|none$|no |not |[+-]?inf)|bad|fail|error|time ?out"
    r"|range|shut ?down|scan|pt created|config|calib|invalid|unknown|missing|uncertain|offline"
    r"|^quality -?\d|intf|comm\b|i/o|digital state|questionable|stale"
)
_GOOD = re.compile(r"(good|ok|valid|normal|gut|bon|bom|bueno)(?![a-z])|good|g$")
_BAD = re.compile(r"bad|uncertain|questionable|suspect|doubtful|invalid|poor|stale|[bu]$")
_TIME = (
    r"(date|time|date ?time|time ?stamp|t ?stamp|time ?string|epoch|unix|zeit|zeitstempel|uhrzeit"
    r"|datum|fecha|hora|data|heure|horodatage|tijd|tempo|tiempo|дата|время|时间|日期|日時|時刻|시간)"
)
_TIME_NAME = re.compile(
    r"(created|recorded|logged|measured) at"
    r"|((utc|local|ip trend|event|sample|elapsed|excel|serial|log|record|source) ?)?"
    rf"{_TIME}( ?(and )?{_TIME})?"
    r"( (utc|local|s|ms|us|ns|sec|seconds|min|minutes|h|hr|hours|d|days|\d+))*"
)
_TAG_NAME = re.compile(
    r"(tag|point|pi ?point|var|variable|item|sensor|signal|parameter|attribute|channel|metric)"
    r" ?(name|path|id|index)?|name|path|field|messstelle|тег"
)
_OWNER_NAME = re.compile(
    r"(asset|element|equipment|device|machine|plant|site|station|line|train|reactor|well|location"
    r"|measurement)( ?(name|path|id))?"
)
_VALUE_NAME = re.compile(
    r"(ip trend |var ?|float ?|real ?|int ?|string ?|numeric ?|v)?value ?y?"
    r"|val|reading|wert|messwert|valor|valeur|значение|值"
)
_QUALITY_NAME = re.compile(
    r"(?:(.*?) )??((?:data ?|opc ?)?quality(?: ?(?:detail|code|flag))?|qual|q|qualität|qualité"
    r"|status(?: ?code)?|sts|validity|data ?integrity|questionable|is ?good"
    r"|ip trend q(?:status|level))"
)
_COUNTER_NAME = re.compile(
    r"|unnamed \d+|index|row( ?(no|number|id))?|no|nr|id|record|sample( no)?"
)


def plain(name: str) -> str:
    """A column's name as lower-case words."""
    return " ".join(re.findall(r"[^\W_]+", folded(name)))


def is_status(word: str) -> bool:
    return _STATUS.search(folded(word)) is not None


def is_good_quality(word: str) -> bool:
    return _GOOD.match(folded(word)) is not None


def is_quality_word(word: str) -> bool:
    """Not "OK" or "Normal", which may be about the plant: its faults must not be blanked."""
    return folded(word).startswith("good") or _BAD.match(folded(word)) is not None


def names_time(name: str) -> bool:
    return _TIME_NAME.fullmatch(plain(name)) is not None


def names_tag(name: str) -> bool:
    return _TAG_NAME.fullmatch(plain(name)) is not None


def names_owner(name: str) -> bool:
    """Whether a long table's column says which piece of the plant a reading is from."""
    return _OWNER_NAME.fullmatch(plain(name)) is not None


def names_value(name: str) -> bool:
    return _VALUE_NAME.fullmatch(plain(name)) is not None


def names_unit(name: str) -> bool:
    pattern = r"(eng(ineering)? ?)?units?|uom|eu|einheit|unité|unidade?"
    return re.fullmatch(pattern, plain(name)) is not None


def names_counter(name: str) -> bool:
    return _COUNTER_NAME.fullmatch(plain(name)) is not None


def quality_name(name: str) -> tuple[str, str] | None:
    """("ti 101", "quality") for "TI-101.Quality"; the first is "" where no tag is named."""
    match = _QUALITY_NAME.fullmatch(plain(name))
    return None if match is None else (match[1] or "", match[2])
