import json

import instances
from hybrid.cli import main
from hybrid.methods import METHODS


def test_every_system_and_method_has_a_line(capsys):
    assert main(["list"]) == 0
    lines = {line.split()[0]: " ".join(line.split()) for line in capsys.readouterr().out.splitlines() if line}
    assert set(lines) == {"System", *instances.names(), "Method", *METHODS, "Methods"}
    assert lines["gaing-6"] == "gaing-6 6 1263 zones, ramps, losses"
    assert lines["panigrahi-5"].endswith("5 410 to 740 24 hours, valve-points, ramps, losses, emissions")


def test_sources_are_shown_on_request(capsys):
    assert main(["list", "--sources"]) == 0
    assert "gaing-6: Gaing 2003" in capsys.readouterr().out


def test_json(capsys):
    assert main(["list", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    (system,) = (system for system in document["systems"] if system["name"] == "sinha-40")
    assert (system["units"], system["demand"], system["features"]) == (40, 10500, ["valve-points"])
    stochastic = {method["name"]: method["stochastic"] for method in document["methods"]}
    assert (stochastic["exact"], stochastic["de"]) == (False, True)
