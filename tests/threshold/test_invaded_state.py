"""The state that is invaded, in head counts and per-day rates, against values derived by hand."""

import numpy as np
import pytest
from models import deaths, inline, threshold
from scipy import integrate, optimize

import epicore
from epicore.threshold.explanations import reading_notes
from epicore.threshold.status import GrowthStatus

MU = 1 / (70 * 365)
RATES = {"beta": 0.5, "gamma": 0.2, "kappa": 0.25, "mu": MU}
SIR = [("S", "I", "beta*S*I/N"), ("I", "R", "gamma*I")]
SEIR = [("S", "E", "beta*S*I/N"), ("E", "I", "kappa*E"), ("I", "R", "gamma*I")]
SEIR_RATE = np.linalg.eigvals([[-0.25, 0.5], [0.25, -0.2]]).max()


def model(starts, flows, noise=None, infected=("I",), people=None, **parameters):
    total = " + ".join(people or starts)
    return inline(
        starts, flows, noise, infected, parameters=RATES | parameters, define={"N": total}
    )


def assert_gives(found, r0, rate):
    assert found["growth_rate_status"] == 0
    assert (found["R0"], found["growth_rate"]) == pytest.approx((r0, rate), rel=1e-7)


def notes(study):
    return " ".join(reading_notes(study.model, study.points([0])))


@pytest.mark.parametrize("seed", [1, 300, 1000])
def test_the_size_of_the_seed_does_not_move_the_threshold(study, seed):
    flows = [("S", "I", "beta*S*I/1000"), ("I", "S", "gamma*I")]
    found = threshold(study(model({"S": 1000 - seed, "I": seed}, flows)))
    assert_gives(found, 2.5, 0.3)
    assert (found["R_start"], found["growth_rate_start"]) == pytest.approx((2.5, 0.3))


def test_seeds_go_back_by_incidence_and_to_their_own_town(study):
    flows = [("S", "I", "S*I/1000"), ("V", "I", "0.2*V*I/1000"), ("I", "J", "0.01*I")]
    flows += [("U", "J", "U*J/9000"), ("J", "I", "0.01*J"), *deaths("I", "J", rate=0.2)]
    starts = {"S": 300, "V": 500, "I": 200, "U": 400, "J": 500}
    drift = [[(450 + 0.2 * 550) / 1000 - 0.21, 0.01], [0.01, 900 / 9000 - 0.21]]
    found = threshold(study(model(starts, flows, infected=["I", "J"])))
    assert found["growth_rate"] == pytest.approx(np.linalg.eigvals(drift).max())


@pytest.mark.parametrize("births", [0, 0.5 * MU, 3 * MU, 0.05])
@pytest.mark.parametrize("noise", [{}, {"S": "0.05*S", "R": "0.05*R"}], ids=["steady", "wanders"])
def test_a_population_that_grows_or_shrinks_is_taken_in_shares(study, births, noise):
    flows = [(None, "S", "b*N"), *SIR, *deaths("S", "I", "R")]
    starts = {"S": 4e6 - 10, "I": 10, "R": 6e6}
    share = 1 if births else 0.4
    found = threshold(study(model(starts, flows, noise and {"W": noise}, b=births)))
    assert_gives(found, 0.5 * share / (0.2 + MU), 0.5 * share - 0.2 - MU)


def test_vaccination_in_a_growing_population_is_diluted_by_births(study):
    flows = [(None, "S", "b*N"), ("S", "R", "nu*S"), *SIR, *deaths("S", "I", "R")]
    found = threshold(study(model({"S": 1e6, "I": 1, "R": 0}, flows, b=3 * MU, nu=MU)))
    assert found["growth_rate"] == pytest.approx(0.5 * 3 / 4 - 0.2 - MU)


@pytest.mark.parametrize("arrivals", ["100", "100 + 0.001*N"])
def test_shares_settle_though_immigration_never_ends(study, arrivals):
    flows = [(None, "S", f"0.7*({arrivals})"), (None, "R", f"0.3*({arrivals})"), *SIR]
    assert_gives(threshold(study(model({"S": 1e5, "I": 1, "R": 0}, flows))), 1.75, 0.15)


def test_shares_that_wander_have_no_threshold(study):
    text = model({"S": 400, "I": 1, "R": 600}, SIR, {"W": {"S": "0.1*S"}})
    assert threshold(study(text))["growth_rate_status"] == GrowthStatus.NO_STATIONARY_LAW


def test_noise_that_reaches_the_infection_at_second_order_counts(study):
    process = {"x": {"kind": "ou", "mean": 0, "reversion": 1, "sigma": 1}}
    flows = [(None, "S", "1 + x^2"), ("S", None, "S"), ("S", "I", "S*I"), ("I", None, "I")]
    found = threshold(study(inline({"S": 1, "I": 1}, flows, processes=process)))
    assert found["growth_rate"] == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize("start", [(0.4, 1e-4), (0.999, 1e-3), (0.05, 1e-9)])
@pytest.mark.parametrize("latent", [False, True])
def test_a_resident_settles_over_decades_from_any_start(study, start, latent):
    resident = [("S", "J", "beta*S*J")]
    if latent:
        resident = [("S", "L", "beta*S*J"), ("L", "J", "kappa*L"), *deaths("L")]
    flows = [(None, "S", "mu"), *resident, ("S", "I", "0.6*S*I"), *deaths("S", "I", "J")]
    flows += deaths("I", "J", rate="gamma")
    starts = {"S": start[0], "J": start[1], "I": 1e-6, "L": 0}
    invasion = 1.2 * (1 + MU / 0.25 * latent)
    assert_gives(threshold(study(model(starts, flows))), invasion, (invasion - 1) * (0.2 + MU))


def test_a_resident_that_burns_out_leaves_its_final_size(study):
    flows = [("S", "J", "beta*S*J"), ("S", "I", "3*S*I"), *deaths("I", "J", rate="gamma")]
    left = optimize.brentq(lambda s: np.log(s / 0.99) + 2.5 * (1 - s), 1e-3, 0.4)
    found = threshold(study(model({"S": 0.99, "J": 0.01, "I": 0}, flows)))
    assert found["R0"] == pytest.approx(15 * left, rel=1e-7)


def test_hosts_that_cycle_by_themselves_have_no_disease_free_state(study):
    eaten = "S*P/(1 + S)"
    flows = [(None, "S", "S"), ("S", None, "S^2/6"), ("S", "P", eaten), ("P", None, "P/2")]
    text = model({"S": 1, "P": 1, "I": 1}, [*flows, ("S", "I", "S*I"), ("I", None, "I")])
    assert threshold(study(text))["growth_rate_status"] == GrowthStatus.NO_DISEASE_FREE_STATE


def test_prior_immunity_tells_now_from_the_long_run(study):
    flows = [(None, "S", "mu*N"), *SIR, *deaths("S", "I", "R")]
    found = threshold(study(model({"S": 1e6 - 10, "I": 10, "R": 9e6}, flows)))
    assert_gives(found, 0.5 / (0.2 + MU), 0.3 - MU)
    assert found["growth_rate_start"] == pytest.approx(-0.15 - MU)
    assert found["R_start"] == pytest.approx(0.05 / (0.2 + MU))


def test_a_latent_stage_that_is_not_listed_is_counted(study):
    loaded = study(model({"S": 9e5, "E": 1e5, "I": 10, "R": 0}, SEIR))
    assert_gives(threshold(loaded), 2.5, SEIR_RATE)
    assert notes(loaded).startswith("E is not listed under `infected`")


def test_a_reservoir_that_is_not_listed_is_counted_and_emptied(study):
    flows = [("S", "I", "S*W/(1e6 + W)"), ("I", "R", "gamma*I"), (None, "W", "10*I")]
    loaded = study(model({"S": 9999, "I": 1, "R": 0, "W": 5e5}, [*flows, ("W", None, "W/3")]))
    drift = [[-0.2, 0.01], [10, -1 / 3]]
    assert_gives(threshold(loaded), 1.5, np.linalg.eigvals(drift).max())
    assert notes(loaded).startswith("W is not listed")


def test_vectors_that_are_not_listed_are_counted_but_their_susceptibles_are_not(study):
    flows = [("S", "I", "0.3*S*Y/1000"), ("I", "S", "gamma*I"), ("M", "L", "0.3*M*I/1000")]
    flows += [("L", "Y", "0.1*L"), (None, "M", "0.1*(M + L + Y)"), *deaths("M", "L", "Y", rate=0.1)]
    loaded = study(model({"S": 990, "I": 10, "M": 4900, "L": 0, "Y": 100}, flows))
    assert threshold(loaded)["R0"] == pytest.approx(np.sqrt(1.5 / 0.2 * 0.5 * 3))
    assert notes(loaded).startswith("L, Y are not listed")


def test_relapse_is_counted_only_where_it_happens(study):
    flows = [(None, "S", "mu*N"), *SIR, ("R", "I", "r*R"), *deaths("S", "I", "R")]
    text = model({"S": 999, "I": 1, "R": 0}, flows, r=0, beta=0.1) + "sweep: {r: [0, 1e-4]}"
    found, r = epicore.find_threshold(study(text)), np.array([0, 1e-4])
    np.testing.assert_allclose(found["R0"], 0.1 / (0.2 + MU - 0.2 * r / (r + MU)))
    assert found["growth_rate"][0] == pytest.approx(-0.1 - MU)


@pytest.mark.parametrize("recovered", ["R", "S"])
def test_imported_cases_are_named_and_make_no_carrier_of_the_susceptible(study, recovered):
    flows = [("S", "I", "beta*S*(I + iota)/N"), ("I", recovered, "gamma*I")]
    text = model({"S": 1e6, "I": 10, "R": 0}, flows, iota=0.1) + "sweep: {iota: [0, 0.1]}"
    found = epicore.find_threshold(study(text))
    np.testing.assert_allclose(found["growth_rate"], [0.3, np.nan])
    assert found["growth_rate_status"][1] == GrowthStatus.INFECTION_IMPORTED
    assert "through iota in the flow from S to I" in found["R0"].attrs["comment"]


@pytest.mark.parametrize(
    "sides",
    [
        ("-beta*S*I/N", "beta*S*I/N - kappa*E", "kappa*E - gamma*I", "gamma*I"),
        ("-beta*S*I/N", "beta*S*I/N - E/4", "0.25*E - 0.2*I", "0.2*I"),
        ("-beta*S*I/N", "beta*S*I/N - kappa*E", "gamma*(kappa/gamma*E - I)", "gamma*I"),
    ],
)
def test_whole_right_hand_sides_give_the_r0_of_their_flows(study, sides):
    flows = list(zip([None] * 4, "SEIR", sides, strict=True))
    found = threshold(study(model({"S": 700, "E": 200, "I": 100, "R": 0}, flows, None, ["E", "I"])))
    assert_gives(found, 2.5, SEIR_RATE)


@pytest.mark.parametrize(
    ("rate", "r0"),
    [
        ("beta*I*(1 - I) - gamma*I", 0.5 / 0.3),
        ("(beta - gamma)*I", 0.5 / 0.3),
        ("gamma*(kappa*10 - 1)*I", 0.5 / 0.3),
        ("beta*(1 - kappa)*I", 3.75),
        ("beta*I - kappa*beta*I", 3.75),
        ("(beta - gamma)*I*(1 - I)", 3),
    ],
)
def test_a_subtracted_term_is_a_removal_unless_it_lessens_transmission(study, rate, r0):
    loaded = study(model({"I": 0.1}, [(None, "I", rate), ("I", None, "0.1*I")]))
    assert threshold(loaded)["R0"] == pytest.approx(r0)
    assert ("mixes gain and loss" in notes(loaded)) == (r0 < 2)


def test_a_users_names_win_over_those_of_new_results(study):
    criteria = {"R_start": {"value": 7, "condition": "R_start > 1", "claim": "persistence"}}
    flows = [(None, "I", "bistable*I"), ("I", None, "I")]
    text = inline({"I": 1}, flows, parameters={"bistable": 2}, criteria=criteria)
    found = epicore.find_threshold(study(text + "sweep: {bistable: [2, 3]}"))
    assert found["R_start"].to_numpy().tolist() == [7, 7]
    assert found["R_start_"].to_numpy().tolist() == [2, 3]
    assert not found["bistable_"].any()


def random_model(generator):
    """Its text, and the same equations as a function, with their infected places."""
    closed, latent, reservoir, waning, vaccinates = generator.random(5) < 0.5
    names = ["S", "V", "R", "E", "I", "W"]
    beta, kappa, gamma, delta = generator.uniform(0.1, 0.8, 4).tolist()
    omega, nu, mu = (generator.uniform(0.005, 0.05, 3) * [waning, vaccinates, not closed]).tolist()
    shed = float(generator.uniform(1, 50) * reservoir)
    shares = generator.dirichlet([3, 1, 1, latent + 1e-9, 2])
    starts = dict(zip(names, [*(1e5 * shares).tolist(), 1e4 * shed], strict=True))
    first, force = "E" if latent else "I", f"({beta}*I + 0.003*W)/1e5"
    flows = [("S", first, f"{force}*S"), ("E", "I", f"{kappa}*E"), ("I", "R", f"{gamma}*I")]
    flows += [(None, "W", f"{shed}*I"), ("W", None, f"{delta}*W"), ("S", "V", f"{nu}*S")]
    flows += [("R", "S", f"{omega}*R"), ("V", "S", f"{omega}*V"), (None, "S", 1e5 * mu)]
    listed = [
        "I",
        *(
            name
            for name in ["E"] * int(latent) + ["W"] * int(reservoir)
            if generator.random() < 0.5
        ),
    ]

    def velocity(_, y):
        s, v, r, e, i, w = y
        cases = (beta * i + 0.003 * w) / 1e5 * s
        return [
            1e5 * mu - cases - (nu + mu) * s + omega * (r + v),
            nu * s - (omega + mu) * v,
            gamma * i - (omega + mu) * r,
            latent * cases - (kappa + mu) * e,
            (not latent) * cases + kappa * e - (gamma + mu) * i,
            shed * i - delta * w,
        ]

    return inline(starts, flows + deaths(*names[:5], rate=mu), infected=listed), starts, velocity


@pytest.mark.parametrize("seed", range(40))
def test_the_sign_is_that_of_a_tiny_infection_in_the_full_equations(study, seed):
    text, starts, velocity = random_model(np.random.default_rng(seed))
    healthy = [starts["S"] + starts["E"] + starts["I"], starts["V"], starts["R"], 0, 0, 0]
    settled = integrate.solve_ivp(velocity, (0, 2e4), healthy, "LSODA", rtol=1e-10, atol=1e-9).y[
        :, -1
    ]
    settled[3:] = 0, 1e-60, 0
    tolerances = {"rtol": 1e-9, "atol": [1e-6] * 3 + [1e-150] * 3}
    path = (
        integrate.solve_ivp(velocity, (0, 120), settled, t_eval=[100, 120], **tolerances)
        .y[3:]
        .sum(0)
    )
    seen, found = np.log(path[1] / path[0]) / 20, threshold(study(text))
    assert np.sign(found["growth_rate"]) == np.sign(seen) == np.sign(found["R0"] - 1)
    if seen > -0.05:  # further down, two rates of decay may be too close to have parted
        assert found["growth_rate"] == pytest.approx(seen, abs=1e-4)
