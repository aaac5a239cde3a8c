from tests.pasa_cli.cli_models import put, tiny


def test_description(pasa):
    info = pasa("info", put("m", tiny()), "--json").json
    assert (info["n"], info["m"], info["objective"], info["convex"]) == (2, 1, "quadratic", True)
    assert info["variables"] == {"free": 0, "lower": 2, "upper": 0, "boxed": 0, "fixed": 0}
    assert info["rows"] == {"free": 0, "lower": 0, "upper": 1, "ranged": 0, "equality": 0}
    assert info["ranges"] == {"A": [1, 1], "Q": [2, 2], "c": [2, 4], "row_bounds": [1, 1], "bounds": None}
    assert info["warnings"] == []
    assert info["method"] == pasa("solve", "m", "--json").json["method"]


def test_a_nonconvex_and_badly_scaled_model(pasa):
    model = (
        tiny().replace("y y 2", "y y -2").replace("2 cap 1", "2 cap 1e12").replace("L cap", "L cap\n G idle")
    )
    lines = [" ".join(line.split()) for line in pasa("info", put("m", model)).out.splitlines()]
    assert "convex no" in lines and "rows 2: 1 lower, 1 upper" in lines
    assert "warning 1 empty row, such as idle" in lines
    assert any(line.startswith("warning the entries of A span 12 orders") for line in lines)
