"""Each slip gives one fault, with its file, line, cause and fix."""

import pytest

NUMBER = "such as 0.25"
# The text from line 2, the fault's line, its cause and its fix.
STUDY_SLIPS = [
    ("simulaton: {paths: 8}", 2, "simulaton: unknown key", "Did you mean 'simulation'?"),
    ("simulation:\n  dt: 1\n  path: 8", 4, "simulation.path: unknown key", "'paths'?"),
    ("paths: 8", 2, "unknown key", "belongs under `simulation:`"),
    ("simulation:\n  dt: 1\n  sweep: {beta: [1]}", 4, "unknown key", "top level"),
    ("parameters:\n  beta: 1\n  beta: 2", 4, "already on line 3", "Keep one"),
    ("parameters: {bta: 1}", 2, "no such parameter", "Did you mean 'beta'?"),
    ("parameters: {γ: 1}", 2, "no such parameter", "Did you mean 'gamma'?"),
    ("parameters: {I: 1}", 2, "'I' is a compartment", "under `initial`"),
    ("initial: {beta: 1}", 2, "'beta' is a parameter", "under `parameters`"),
    ("parameters: {N: 1}", 2, "'N' is a named expression", "under `define`"),
    ("define: {M: S}", 2, "no such named expression", "N"),
    ("define: {N: S + k*I}\nparameters: {k: x}", 3, "'x' is not a number", NUMBER),
    ("define: {N: S + J}", 2, "'J' is not defined", "S, I"),
    ("parameters: {beta: 0,5, gamma: 1}", 2, "comma in '0,5'", "decimal point"),
    ("parameters:\n  beta: 0,5", 3, "comma in '0,5'", "decimal point"),
    ("parameters: {beta = 0.5}", 2, "not a key and a value", "`beta: 0.5`"),
    ("parameters: {beta:0.5}", 2, "not a key and a value", "`beta: 0.5`"),
    ("parameters:\n  beta = 0.5", 2, "'beta = 0.5' does not fit", "colon"),
    ("parameters:\n  beta: 1\n  gamma = 1\n", 4, "not valid YAML", "colon in place of ="),
    ("parameters:\n\tbeta: 1", 3, "indented with a tab", "spaces"),
    ("parameters: {beta: “0.5”}", 2, "not a number", "straight quotes"),
    ("parameters: {beta: }", 2, "no value", "one number"),
    ("parameters: {beta: [1, 2]}", 2, "a list", "one number"),
    ("parameters: {gamma: -1}\nsweep: {I: [0.1, 0.2]}", 2, "I to S is negative", "Correct"),
    ("initial: {I: 2}", 2, "S starts at -1", "zero or above"),
    ("description: a: b", 2, "not valid YAML", "Quote text"),
    ("description: !!python/name:os.system x", 2, "the tag", "Remove it"),
    ("---\nmodel: other.yaml", 3, "a second document", "one study"),
    ("sweep: {beta: []}", 2, "this is empty", "at least one"),
    ("sweep: {beta: }", 2, "needs a list of values", "start: 0"),
    ("sweep: {beta: 1}", 2, "needs a list of values", "`parameters`"),
    ("sweep: {beta: [1, 1.0]}", 2, "1 appears twice", "once"),
    ("sweep:\n  beta:\n    - 1\n    - x", 5, "sweep.beta[2]: 'x' is not a number", NUMBER),
    ("sweep: {beta: [0.1, 0,5]}", 2, "could mark decimals", "decimal points"),
    ("sweep: {beta: [1,000]}", 2, "could mark decimals", "decimal points"),
    ("sweep: {beta: [1, -1]}", 2, "negative at the start (beta = -1", "Correct"),
    ("sweep: {beta: {start: 0, stop: 1}}", 2, "no single list", "`num`"),
    ("sweep: {beta: {start: 0, stop: 1, step: 0.1}}", 2, "step: unknown key", "num"),
    ("sweep: {beta: {start: 0, stop: 1, num: 1}}", 2, "one value cannot", "Raise `num`"),
    ("sweep: {beta: {start: 0, stop: 1, num: 3, scale: log}}", 2, "above zero", "Raise"),
    ("sweep: {beta: {start: -1e308, stop: 1e308, num: 3}}", 2, "too wide", "Narrow"),
    ("sweep: {x: {set: beta, values: [1]}}", 2, "unknown key", "'sets'?"),
    ("sweep:\n  beta: [1]\n  x: {sets: beta, values: [2]}", 4, "already set by", "one place"),
    ("sweep: {R0: {sets: beta, values: [1]}}", 2, "a result has this name", "other letters"),
    ("sweep: {beta: {sets: gamma, values: [1]}}", 2, "does not set it", "another name"),
    ("sweep: {beta: [1]}\nboundary: {along: bta}", 3, "no axis 'bta'", "'beta'?"),
    ("swep: {beta: [1]}\nboundary: {along: beta}", 2, "unknown key", "'sweep'?"),
    ("sweep: {beta: [1]}\npoints: {gamma: [1]}", 3, "already has `sweep`", "Keep one"),
    ("points: {beta: [1], gamma: [1, 2]}", 2, "differ in length", "equal length"),
    ("points:\n  beta: [1, 2]\n  gamma: [1, x]", 4, "points.gamma[2]", NUMBER),
    ("sensitivity: {ranges: {beta: [2, 1]}}", 2, "range is empty", "lower end first"),
    ("sensitivity: {ranges: {beta: [1, 2, 3]}}", 2, "2 ends, not 3", "[low, high]"),
    ("simulation: {t_end: x, dt: 500}", 2, "'x' is not a number", NUMBER),
    ("simulation: {t_end: 1, dt: 2}", 2, "longer than t_end", "Shorten"),
    ("simulation: {paths: 0}", 2, "out of range", "at least 1"),
    ("simulation: {paths: 1.000}", 2, "could mark thousands", "digits alone"),
    ("simulation: {paths: 2.5}", 2, "not a whole number", "whole number"),
    ("simulation: {scheme: Milstein}", 2, "not a choice", "'milstein'?"),
    ("record: {quantiles: [95]}", 2, "95 is out of range", "0 to 1"),
    ("details: {a: {at: {bta: 1}}}", 2, "'bta' is not known", "'beta'?"),
    ("details: {a: {at: {gamma: -1}}}", 2, "negative", "Correct"),
]
# What is replaced in the model and by what, then as above.
MODEL_SLIPS = [
    ("gamma*I", "min(gamma, beta, 1)*I", 7, "comma after 'min(gamma'", "in quotes"),
    ("gamma*I", "2*gamma I", 7, "flows[2].rate: 'I' is not expected", "need a *"),
    ("gamma*I", "gama*I", 7, "'gama' is not defined", "Did you mean 'gamma'?"),
    ("gamma*I", "gamma*I[1]", 7, "not valid YAML", "round brackets"),
    ("gamma*I", "-gamma*I", 7, "from I to S is negative", "the expression"),
    ("gamma*I", "gamma*I*sin(t)", 7, "negative at t = 5", "the expression"),
    ("gamma*I", "'diff(I, I)'", 7, "only in a criterion", "Write the derivative"),
    ("rate: gamma*I", "rte: gamma*I", 7, "unknown key", "'rate'?"),
    ("rate: gamma*I", "rate gamma*I", 7, "no colon", "`name: value`"),
    (", rate: gamma*I", "", 7, "'rate' is missing", "Add `rate:`"),
    ("from: I, to: S", "form: I", 7, "unknown key", "'from'?"),
    ("from: I, to: S", "from: I, to: I", 7, "goes nowhere", "different compartments"),
    ("from: I, to: S", "from: I, to: s", 7, "'s' is not a compartment", "'S'?"),
    ("{from: I, to: S, rate: gamma*I}", "", 7, "flow is empty", "remove it"),
    ("S + I", "S + N", 4, "circular: N -> N", "without the others"),
    ("I: 0.1", "I: 1 - S", 1, "circular: S -> I -> S", "without the others"),
    ("I: 0.1", "I: t", 1, "depends on 't'", "Use only: S, I"),
    ("I: 0.1", "I: 0.1, S': 0", 1, "cannot be a name", "letters, digits"),
    ("{S: 1 - I, I: 0.1}", "[S, I]", 1, "a list does not fit", "mapping"),
    ("{S: 1 - I, I: 0.1}", "", 1, "no value", "mapping"),
    ("[I]", "", 2, "no value", "a list"),
    ("[I]", "S, I", 2, "not a compartment", "[S, I]"),
    ("[I]", "[I, I]", 2, "listed twice", "Keep one"),
    ("infected: [I]", "", None, "'infected' is missing", "Add `infected:`"),
    ("parameters", "paramters", 3, "unknown key", "'parameters'?"),
    ("parameters", "constants", 3, "unknown key", "parameters"),
    ("flows", "flow", 5, "unknown key", "'flows'?"),
    ("beta: 0.5", "beta: 2x", 3, "'2x' is not a number", NUMBER),
    ("beta: 0.5", "beta: 0.5, 1: 2", 3, "cannot be a name", "a letter first"),
    ("beta: 0.5", "beta: 0.5, t: 2", 3, "stands for time", "Rename"),
    ("beta: 0.5", "beta: 0.5, S: 2", 3, "already in `compartments`", "Rename"),
    ("beta: 0.5", "beta: {value: -1, min: 0}", 3, "beta is negative", "at least 0"),
    ("beta: 0.5", "beta: {value: 1, unit: a, b}", 3, "'b' has no colon", "in quotes"),
    ("{W: {I: sigma*I}}", "{I: sigma*I}", 8, "does not fit", "mapping"),
]


@pytest.mark.parametrize(("text", "line", "cause", "fix"), STUDY_SLIPS)
def test_slips_in_a_study(files, text, line, cause, fix):
    files.refuses(f"study.yaml:{line}", cause, fix, text)


@pytest.mark.parametrize(("old", "new", "line", "cause", "fix"), MODEL_SLIPS)
def test_slips_in_a_model(files, old, new, line, cause, fix):
    study = "parameters: {gamma: 0.3}\nsweep: {sigma: [0, 1]}"
    where = f"model.yaml:{line}" if line else "model.yaml"
    files.refuses(where, cause, fix, study, model=files.model.replace(old, new))


@pytest.mark.parametrize(
    ("text", "cause", "fix"),
    [
        ("", "is empty", "`key: value`"),
        ("model = model.yaml", "does not hold", "`key: value`"),
        ("modle: model.yaml", "unknown key", "'model'?"),
        ("model:", "names no model", "seiqr_saturated"),
        ("model: seiqr_saturate", "neither a built-in model nor a file", "'seiqr_saturated'?"),
        ("model: “model.yaml”", "neither", "'model.yaml'?"),
        ("model: study.yaml", "a study, not a model", "Name a model"),
    ],
)
def test_slips_in_naming_the_model(files, text, cause, fix):
    files.refuses("study.yaml:1", cause, fix, first=text)


@pytest.mark.parametrize(
    ("override", "cause", "fix"),
    [
        ("simulation.paths", "not KEY=VALUE", "simulation.paths=64"),
        ("simulation..paths=1", "not KEY=VALUE", "simulation.paths=64"),
        ("simulation.path=1", "unknown key", "'paths'?"),
        ("parameters.beta=", "no value", "one number"),
        ("parameters.beta=0,5", "comma", "decimal point"),
        ("parameters.beta=[", "not valid YAML", "brackets"),
        ("parameters.gamma=-1", "negative", "Correct"),
        ("model.parameters.beta=1", "`model` has no keys", "as a whole"),
    ],
)
def test_slips_in_an_override(files, override, cause, fix):
    files.refuses(f"--set {override}", cause, fix, overrides=[override])


def test_faults_of_study_model_and_table_come_at_once(files):
    faults = files.faults(
        "parameters: {gamma: -1}\nsimulation: {paths: x}\nfigures: {labels: {bta: b}}",
        model=files.model.replace("beta*S", "bta*S").replace("infected: [I]", ""),
        table="beta,sgma\nNA,1\n",
        overrides=["oops"],
    )
    assert [fault.split(": ")[0] for fault in faults] == [
        *("--set oops", "model.yaml", "model.yaml:6", "points.csv:1", "points.csv:2"),
        *("study.yaml:3", "study.yaml:4", "study.yaml:5"),
    ]


def test_a_faulty_value_is_not_replaced_by_a_default_that_is_then_blamed(files):
    model = files.model.replace("1 - I", "P - I").replace("beta: 0.5", "beta: 0.5, P: 1")
    study = "parameters:\n  P: 1,000\ninitial: {I: 10}"
    files.refuses("study.yaml:3", "comma", "decimal point", study, model=model)


def test_a_table_is_checked_even_if_the_model_cannot_be_read(files):
    faults = files.faults(model="flows: [", table="beta,chain\nNA,1\n")
    assert [fault.split(": ")[0] for fault in faults] == ["model.yaml:1", "points.csv:2"]
