"""Numbers as people write them."""

import math

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LEAST_POWER = -20


def significant(value: float, digits: int) -> str:
    """0.0000351, 3.51 × 10⁻⁸ or 35,100: never a computer's exponent."""
    if not value or not math.isfinite(value):
        return f"{abs(value):.0f}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = int(exponent)
    if power < _LEAST_POWER:
        return f"< 10{str(_LEAST_POWER).translate(_SUPERSCRIPT)}" if value > 0 else "0"
    if not -6 <= power < 12:
        return f"{float(mantissa):g} × 10{str(power).translate(_SUPERSCRIPT)}"
    text = f"{value:,.{max(digits - 1 - power, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
