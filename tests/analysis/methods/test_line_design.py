import math
from dataclasses import fields, replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from analysis.methods.line_design import Conditions, designs

AT_220 = Conditions(80, 1.5, 11, 0.2, 30, 0.15, 0.15, 0.02, 3, 0.9, 0.05, 10, 0.25, 0.2, 0.75, 0.73, False)
AT_110 = replace(AT_220, breaker_failure_chance=0.10, maintenance_share=0.01)
W, T, BOTH = 1.2, 11 / 8760, 0.16


@pytest.mark.parametrize("c", [0.05, 0.15, 0.25])
@pytest.mark.parametrize(
    ("conditions", "double", "rate", "time"),
    [
        (AT_220, 0.064, (0.75, 0.41, 0.003), (0.9375, 0.1265, 3e-5)),
        (AT_110, 0.028, (0.8, 0.28, 0.0015), (0.95, 0.082, 7.5e-6)),
    ],
)
def test_the_first_two_designs_reduce_to_the_papers_equations(c, conditions, double, rate, time):
    found = designs(replace(conditions, multiphase_share=c))
    single = found["single_circuit"]
    assert found["double_circuit"].failure_rate_per_year == pytest.approx(BOTH + double * W, rel=1e-12)
    assert found["double_circuit"].forced_unavailability == pytest.approx(BOTH * 30 / 8760, rel=0.15)
    assert single.failure_rate_per_year == pytest.approx(W * (rate[0] * c + rate[1]) + rate[2], rel=1e-12)
    expected = W * T * (time[0] * c + time[1] - 1.12 * T) + time[2]
    assert single.forced_unavailability == pytest.approx(expected, rel=1e-12)


def test_the_double_circuit_follows_equation_16():
    small = 2 * W * 1.15 * T * (0.02 - T / 2) + 2 * 3 * W * 0.15 * T / 4 * (0.02 - T / 8)
    assert designs(AT_220)["double_circuit"].forced_unavailability == pytest.approx(BOTH * 30 / 8760 + small)


def test_an_isolated_neutral_takes_a_third_off_the_faults_outside_maintenance():
    single = designs(replace(AT_110, isolated_neutral=True))["single_circuit"]
    assert single.failure_rate_per_year == pytest.approx(2 / 3 * W * (0.15 + 0.85 * 0.2) + 0.08 * W + 0.0015)


def test_three_conductors_and_two_with_earth_give_the_values_worked_by_hand():
    found = designs(AT_110)
    three, two = found["three_conductors"], found["two_conductors_earth"]
    assert (three.failure_rate_per_year, two.failure_rate_per_year) == pytest.approx((1.56, 1.09))
    assert (three.forced_unavailability * 8760, two.forced_unavailability * 8760) == pytest.approx(
        (14.19, 8.2)
    )
    assert three.mean_restoration_hours == pytest.approx(14.19 / 1.56)
    assert three.chance_of_no_failure == pytest.approx(math.exp(-1.56))
    # 9.9 of the 14.19 hours come with a warning.
    assert three.yearly_damage(5, 1000, 200) == pytest.approx(5 * (4.29 * 1000 + 9.9 * 250 + 87.6 * 200))
    assert two.yearly_damage(5, 1000, 200) == pytest.approx(5 * (8.2 * 1000 + 0.73 * 87.6 * 200))
    assert two.yearly_damage(5, 1000, None) is None
    assert found["single_circuit"].yearly_damage(5, 1000, None) > 0


@pytest.mark.parametrize("repair_years", [0.001, 0.02, 0.5])
def test_an_outage_during_maintenance_ends_with_the_repair_or_with_the_maintenance(repair_years):
    integral = quad(lambda left: min(left, repair_years), 0, 0.02, points=[min(repair_years, 0.02)])[0]
    assert AT_220.during_maintenance(repair_years) == pytest.approx(integral)


def values_of(field):
    if field.type is bool:
        return st.booleans()
    return st.floats(0, 1 if field.name.endswith(("share", "chance", "availability")) else 8760)


@settings(max_examples=150)
@given(st.builds(Conditions, **{field.name: values_of(field) for field in fields(Conditions)}))
def test_no_valid_input_gives_a_negative_figure(conditions):
    for design in designs(conditions).values():
        assert design.failure_rate_per_year >= 0
        assert design.forced_unavailability >= design.warned_unavailability * (1 - 1e-12) >= 0
        assert design.planned_unavailability >= 0
