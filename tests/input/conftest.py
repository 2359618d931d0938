import pytest

from epicore import InputError, load_study

MODEL = """\
compartments: {S: 1 - I, I: 0.1}
infected: [I]
parameters: {beta: 0.5, gamma: 0.2, sigma: 0.1}
define: {N: S + I}
flows:
  - {from: S, to: I, rate: beta*S*I/N}
  - {from: I, to: S, rate: gamma*I}
noise: {W: {I: sigma*I}}
"""


class Files:
    """A study, its model and its table. The study's text starts on line 2, under `model:`."""

    model = MODEL

    def __init__(self, folder):
        self.folder = folder

    def load(self, study="", *, model=MODEL, table=None, overrides=(), first="model: model.yaml\n"):
        if table is not None:
            study = "points: points.csv\n" + study
        files = {"study.yaml": first + study, "model.yaml": model, "points.csv": table or ""}
        for name, content in files.items():
            encoded = content if isinstance(content, bytes) else content.encode()
            (self.folder / name).write_bytes(encoded)
        return load_study(self.folder / "study.yaml", overrides=overrides)

    def faults(self, *study, **others):
        """Each fault as it is shown, without the folder."""
        with pytest.raises(InputError) as caught:
            self.load(*study, **others)
        return [str(fault).replace(f"{self.folder}/", "") for fault in caught.value.faults]

    def refuses(self, where, cause, fix, *study, **others):
        """There is one fault, and it is this."""
        (fault,) = self.faults(*study, **others)
        head, shown_fix = fault.split("\n")
        assert head.startswith(f"{where}: "), fault
        assert cause in head, fault
        assert fix in shown_fix, fault


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return Files(tmp_path_factory.mktemp("input files"))
