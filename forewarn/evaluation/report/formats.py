"""Numbers as a reader wants them: three digits, and never a small value shown as zero."""

import math

_NO_VALUE = "–"
_ROUNDING = 1e-15


class Below(float):
    """Counts as 0, but is only known to be below a bound, and is shown as that."""

    bound: float

    def __new__(cls, bound: float) -> "Below":
        zero = super().__new__(cls, 0)
        zero.bound = bound
        return zero


def number(value: float | None) -> str:
    if isinstance(value, Below):
        return f"< {number(value.bound)}"
    if value is None or math.isnan(value):
        return _NO_VALUE
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    size = abs(value)
    if size >= 1e15 or 0 < size < 9.995e-4:  # which rounds to 0.001
        mantissa, exponent = f"{value:.2e}".split("e")
        return f"{float(mantissa):g}e{int(exponent)}"
    if size >= 100:
        return f"{value:,.0f}"
    if 0.9995 <= value < 1:  # Nearly certain is not certain.
        return f"{value:.{min(15, 2 - math.floor(math.log10(1 - value)))}f}".rstrip("0").rstrip(".")
    return f"{value:.3g}"


def percent(share: float | None) -> str:
    if share is None or not math.isfinite(share):
        return number(share)
    if 0 < abs(share) < 0.01:
        return f"{number(float(f'{100 * share:.2g}'))}%"
    return ">99.9%" if 0.9995 <= share < 1 - _ROUNDING else f"{100 * share:.1f}%"
