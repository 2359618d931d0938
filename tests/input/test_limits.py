"""Each limit refuses a runaway file, and none is near a large real model."""

import json

import pytest

from epicore import InputError
from epicore.errors import MOST_FAULTS
from epicore.pipeline.plan import Plan
from epicore.reading import limits


def doubling(times):
    lines = ["N: S + x0", f"x{times}: I", *(f"x{i}: x{i + 1} + x{i + 1}" for i in range(times))]
    return "define:\n  " + "\n  ".join(lines)


def aliases(levels, width):
    lines = (f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * width)}]" for i in range(levels))
    return "a0: &a0 x\n" + "\n".join(lines)


def listed(template, count):
    return ", ".join(template.replace("#", str(index)) for index in range(count))


RUNAWAYS = {
    "bytes": ("#" * limits.YAML_BYTES, "larger than the limit of 8 MB"),
    "depth": ("a: " + "[" * 10_000, "deeper than 20"),
    "depth through aliases": (aliases(30, 1), "deeper than 20"),
    "aliases": (aliases(1, limits.YAML_ALIASES + 1), "over 1000 aliases"),
    "values": (aliases(9, 9), "over 30000 values"),
    "long expression": ("define: {N: " + "S + " * 2000 + "I}", "longer than 5000"),
    "deep expression": ("define: {N: " + "(" * 2000 + "I}", "deeper than 60"),
    "doubling definitions": (doubling(50), "over 20000 operations"),
    "doubling comparisons": (f"define: {{N: {'1<(' * 50}I{')<2' * 50}}}", "over 20000 operations"),
    "tower of powers": (f"define: {{N: {'(' * 9}I{' + 1)^8' * 9}}}", "over 20000 operations"),
    "axes": (f"sweep: {{{listed('x#: [1]', 21)}}}", "over 20 axes"),
    "points": (
        f"sweep: {{{listed('x#: {start: 0, stop: 1, num: 4e6}', 20)}}}",
        "over 4,000,000 points",
    ),
    "samples": ("sensitivity: {ranges: {beta: [0, 1]}, samples: 1e12}", "over 4,000,000 points"),
    "paths": ("simulation: {paths: 1e8}", "at most 10000000"),
    "steps": ("simulation: {t_end: 1e308, dt: 1e-308}", "over 1,000,000,000 steps"),
    "growth steps": ("growth: {dt: 1e-300}", "over 1,000,000,000 steps"),
    "growth horizon": ("growth: {t_end: 1e308}", "over 1,000,000,000 steps"),
    "path-steps": (
        "simulation: {paths: 1e7, t_end: 1e9, dt: 1}\nsweep: {beta: {start: 0, stop: 1, num: 11}}",
        "path-steps",
    ),
    "records": ("record: {quantiles: 0.5, times: 1e5}", "recorded values"),
    "details": (f"details: {{{listed('d#: {}', 501)}}}", "over 500 points"),
    "aliased text": (f"a: &a {'x' * 50_000}\nb: [{listed('*a', 200)}]", "over 8 MB"),
}


@pytest.mark.parametrize(("study", "cause"), RUNAWAYS.values(), ids=RUNAWAYS)
def test_a_runaway_study_is_refused(files, study, cause):
    assert cause in files.faults(study)[0]


def test_too_many_states(files):
    model = files.model.replace("I: 0.1", "I: 0.1, " + listed("X#: 0", limits.STATES))
    files.refuses("model.yaml:1", "over 200 compartments", "Merge", model=model)


def test_many_large_expressions(files):
    model = files.model.replace("noise:", "  - {to: S, rate: N}\n" * 20 + "noise:")
    (fault,) = files.faults(doubling(13), model=model)
    assert "the model has over 200000 operations" in fault


def test_too_many_rows(files):
    table = "beta\n" + "1\n" * (limits.POINTS + 1)
    files.refuses("points.csv", "over 4,000,000 lines", "Thin it", table=table)


def test_too_large_a_table(files, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 10**6)
    files.refuses("points.csv", "limit of 1 MB", "right file", table="beta\n" + "1\n" * 500_000)


def test_the_resolved_study_must_fit_too(files, monkeypatch):
    monkeypatch.setattr(limits, "YAML_BYTES", 10_000)
    words = f"description: {'x' * 6000}\n"
    model = words + files.model
    files.refuses("study.yaml", "written out with its model", "Shorten", words, model=model)


def test_too_many_jobs(files, monkeypatch):
    monkeypatch.setattr(limits, "JOBS", 1000)
    study = files.load("simulation: {paths: 1e7, t_end: 1e6}")
    with pytest.raises(InputError, match="over 1,000 jobs"):
        len(Plan(study, files.folder / "results", 30).jobs)


def test_checking_stops_when_faults_are_many(files):
    assert len(files.faults(table="beta\n" + "NA\n" * 100_000)) == MOST_FAULTS
    assert len(files.faults(f"parameters: {{{listed('x#: 1', 1000)}}}")) == MOST_FAULTS


def age_structured(groups):
    """SEIQR in each age group, with a full contact matrix and ageing."""
    ages, stages = range(groups), "SEIQR"
    contacts = {f"c{a}_{b}": 1 / (1 + abs(a - b)) for a in ages for b in ages}
    rates = {"beta": 0.2, "kappa": 0.3, "gamma": 0.15, "q": 0.1, "mu": 4e-5, "sigma": 0.2}
    define, flows = {}, [{"to": "S0", "rate": "mu"}]
    for a in ages:
        define[f"N{a}"] = " + ".join(f"{stage}{a}" for stage in stages)
        define[f"force{a}"] = f"beta*({' + '.join(f'c{a}_{b}*I{b}/N{b}' for b in ages)})"
        steps = {"SE": f"force{a}", "EI": "kappa", "IQ": "q", "IR": "gamma", "QR": "gamma"}
        for (x, y), rate in steps.items():
            flows.append({"from": f"{x}{a}", "to": f"{y}{a}", "rate": f"{rate}*{x}{a}"})
        for x in stages:
            flows.append({"from": f"{x}{a}", "rate": f"mu*{x}{a}"})
            if a + 1 < groups:
                flows.append({"from": f"{x}{a}", "to": f"{x}{a + 1}", "rate": f"{x}{a}/3650"})
    model = {
        "compartments": {f"{x}{a}": 1 / groups if x == "S" else 1e-4 for a in ages for x in stages},
        "infected": [f"{x}{a}" for a in ages for x in "EI"],
        "parameters": rates | contacts,
        "define": define,
        "flows": flows,
        "noise": {f"W{a}": {f"I{a}": f"sigma*I{a}"} for a in ages},
    }
    return json.dumps(model, indent=1)


@pytest.mark.parametrize("groups", [8, 40])
def test_an_age_structured_model_loads(files, groups):
    study = files.load("sweep: {sigma: [0, 1], q: [0, 1]}", model=age_structured(groups))
    assert len(study.model.compartments) == 5 * groups
