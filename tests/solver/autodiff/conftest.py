import pytest

from solver.autodiff.array_nodes import objective, recording


@pytest.fixture(params=["scalars", "whole", "mixed"])
def each_form(request, monkeypatch):
    """Small arrays take the way of large ones too: all of them, or those from 6 entries."""
    if request.param != "scalars":
        monkeypatch.setattr(recording, "LARGE", 1 if request.param == "whole" else 6)
        monkeypatch.setattr(recording, "TERMS_PER_BLOCK", 0)
        monkeypatch.setattr(objective, "FEW_TERMS", 0)
    return request.param
