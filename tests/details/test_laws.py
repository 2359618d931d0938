"""Long-run laws and limits read off the equations, against closed forms."""

import pytest

from epicore.details.laws import long_run


def known(study, infection_dies):
    point = {name: float(values[0]) for name, values in study.points([0]).items()}
    return long_run(study.model, point, infection_dies)


def user_model(supply="a", noise="s*S", more=""):
    return f"""
    model:
      compartments: {{S: 1, I: 0.1, R: 0.1}}
      infected: [I]
      parameters: {{a: 3, m: 0.5, s: 0.4}}
      flows:
        - {{to: S, rate: "{supply}"}}
        - {{from: S, to: I, rate: 0.01*S*I}}
        - {{from: I, to: R, rate: I}}
        - {{from: R, to: S, rate: 0.3*R}}
        - {{from: S, rate: m*S}}
      noise: {{W: {{S: "{noise}"}}{more}}}
    """


def test_the_published_law_and_time_averages_under_extinction(study):
    found = known(study("model: seiqr_general"), infection_dies=True)
    assert found.laws["S"].kind == "inverse_gamma"
    assert found.laws["S"].shape == pytest.approx(1 + 2 * 0.57 / 0.25**2)
    assert found.laws["S"].scale == pytest.approx(2 / 0.25**2)
    assert [round(found.means[name], 4) for name in "SEIQR"] == [1.7544, 0, 0, 0.0292, 0.0346]
    assert "Q" not in found.laws


def test_nothing_is_claimed_while_the_infection_persists(study):
    found = known(study("model: seiqr_saturated"), infection_dies=False)
    assert (found.laws, found.means) == ({}, {})


def test_a_process_has_its_law_whatever_the_infection_does(study):
    n = 2 * 0.7 / 0.1**2
    igbm = known(study("model: siqr_igbm"), infection_dies=False).laws
    assert list(igbm) == ["beta"]
    assert (igbm["beta"].shape, igbm["beta"].scale) == pytest.approx((1 + n, n * 0.85))
    ou = known(study("model: siqr_ou"), infection_dies=False).laws["beta"]
    assert ou.kind == "normal"
    assert (ou.location, ou.scale) == pytest.approx((0.85, 0.1 / 1.4**0.5))


def test_an_output_follows_the_states(study):
    assert known(study("model: siqr_igbm"), infection_dies=True).means["S"] == pytest.approx(6)


def test_a_compartment_that_drains_away_stops_feeding_another(study):
    law = known(study(user_model(more=", V: {S: 0.3*S}")), infection_dies=True).laws["S"]
    assert (law.shape, law.scale) == pytest.approx((1 + 1 / 0.25, 6 / 0.25))


def test_zero_noise_gives_a_constant(study):
    law = known(study(user_model(), "parameters.s=0"), infection_dies=True).laws["S"]
    assert (law.kind, law.location) == ("constant", pytest.approx(6))


def test_a_law_without_a_mean_has_no_limit(study):
    found = known(study(user_model(), "parameters.m=0"), infection_dies=True)
    assert found.laws["S"].shape == pytest.approx(1)
    assert "S" not in found.means


@pytest.mark.parametrize(
    "change",
    [
        {"supply": "a*(1 + sin(t))"},
        {"supply": "a*(S < 2)"},
        {"supply": "a/(1 + S)"},
        {"noise": "s*sqrt(S)"},
        {"noise": "s*(1 + S)"},
    ],
)
def test_other_equations_get_no_law(study, change):
    assert "S" not in known(study(user_model(**change)), infection_dies=True).laws
