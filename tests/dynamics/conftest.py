import pytest

from gsmar_pp.core._native import INSTRUCTION_SETS, PathEngine


@pytest.fixture(params=INSTRUCTION_SETS)
def each_instruction_set(request, monkeypatch):
    monkeypatch.setattr(
        "gsmar_pp.dynamics.engine.PathEngine", lambda *arrays: PathEngine(*arrays, request.param)
    )
