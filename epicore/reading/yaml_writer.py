"""Data to YAML that `parse_yaml` reads back unchanged."""

import io
import sys
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.representer import SafeRepresenter


class _Representer(SafeRepresenter):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> Any:
        # Only double quotes keep tabs and every kind of line break, by escaping them.
        awkward = not text.isprintable() or text.startswith(("?", ":"))
        return self.represent_scalar("tag:yaml.org,2002:str", text, style='"' if awkward else None)


_Representer.add_representer(str, _Representer.represent_text)


def yaml_text(data: Any) -> str:
    writer, text = YAML(typ="safe", pure=True), io.StringIO()
    writer.Representer = _Representer
    writer.width, writer.allow_unicode = sys.maxsize, True
    writer.representer.sort_base_mapping_type_on_output = False
    writer.dump(data, text)
    return text.getvalue()
