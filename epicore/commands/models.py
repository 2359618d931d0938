"""`epicore models`: the models that come with epicore."""

from argparse import Namespace

from epicore.errors import refusal, suggest
from epicore.model.load import BUILTIN_MODELS
from epicore.pipeline.settings import WORKFLOW_ROOT
from epicore.reading.yaml import read_yaml


def main(arguments: Namespace) -> int:
    examples = {
        path.stem: path for path in sorted((WORKFLOW_ROOT / "config" / "models").glob("*.yaml"))
    }
    every = BUILTIN_MODELS | examples
    if arguments.name:
        if arguments.name not in every:
            raise refusal(arguments.name, "there is no such model", suggest(arguments.name, every))
        print(every[arguments.name].read_text(encoding="utf-8"), end="")
        return 0
    for title, models in (
        ("Built in; use one as `model: NAME`", BUILTIN_MODELS),
        ("Examples; copy one with `epicore models NAME > model.yaml`", examples),
    ):
        print(title)
        for name, path in models.items():
            print(f"  {name:<22}{read_yaml(path).data['description']}")
    return 0
