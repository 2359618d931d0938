"""Which figures a detail makes, with their captions."""

from epicore.study.study import Study


def detail_captions(study: Study, name: str) -> dict[str, str]:
    return {}
