"""Whether two rates differ by more than chance."""

from scipy import special


def change_p_value(outages: float, years: float, earlier: float, earlier_years: float, dispersion: float) -> float:
    """Two-sided. With one rate for both periods, their bunches divide like the exposure: binomially."""
    now, before, share = outages / dispersion, earlier / dispersion, years / (years + earlier_years)
    as_many = special.betainc(now, before + 1, share) if now else 1.0
    as_few = special.betainc(before, now + 1, 1 - share) if before else 1.0
    return float(min(2 * as_many, 2 * as_few, 1))
