"""`epicore init`: a folder with a study and a model file to edit."""

import shlex
import shutil
from argparse import Namespace

from epicore.errors import refusal
from epicore.pipeline.settings import WORKFLOW_ROOT


def main(arguments: Namespace) -> int:
    folder, templates = arguments.folder, sorted((WORKFLOW_ROOT / "config" / "template").iterdir())
    for target in (folder / template.name for template in templates):
        if target.exists():
            raise refusal(
                target, "already exists, and nothing was written", "Choose another folder."
            )
    if folder.is_file():
        raise refusal(folder, "is a file, not a folder", "Choose another name.")
    folder.mkdir(parents=True, exist_ok=True)
    for template in templates:
        shutil.copyfile(template, folder / template.name)
    print(f"Wrote {' and '.join(template.name for template in templates)} in {folder}. Next:")
    print(
        f"  cd {shlex.quote(str(folder))}\n"
        "  epicore check study.yaml\n"
        "  epicore run study.yaml --cores 2"
    )
    return 0
