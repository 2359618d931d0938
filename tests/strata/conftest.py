import pytest


@pytest.fixture(params=["numba", "numpy"])
def engine(request):
    return f"simulation.engine={request.param}"
