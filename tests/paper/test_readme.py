"""The README and the page of results repeat numbers, which must be those of their sources."""

import json
import re
from pathlib import Path

import pytest

import tricycle_lib as tl
from tricycle_lib.factory.estimate import stored_estimate
from tricycle_lib.paper.audit import claims

ROOT = Path(__file__).parents[2]


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def prose(name):
    return " ".join(text(name).split())


def committed():
    return json.loads(text("figures/claims.json"))


def rows_of(name):
    """The rows of a Markdown table, each by its headings."""
    lines = [line for line in text(name).splitlines() if line.startswith("|")]
    header, _, *rows = (line[2:-2].split(" | ") for line in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]


def number(digits):
    return float(digits.replace(",", ""))


def test_the_readme_has_the_headline_numbers():
    for entry in committed():
        if claims.paper_claims()[entry["id"]].headline:
            ours = entry["computed"].partition(" (")[0]
            assert f"| {ours} | {entry['verdict']} |" in text("README.md"), entry["id"]
    assert f"[{len(committed())} claims]" in text("README.md")


def test_the_results_have_the_tally():
    rows = text("docs/results.md").splitlines()
    for group in claims.tally_by_group(committed()):
        assert f"| {' | '.join(map(str, group.values()))} |" in rows, group
    assert all(entry["group"] for entry in committed())


@pytest.mark.parametrize("page", ["README.md", "docs/results.md"])
def test_the_threshold_of_the_444_codes_stands_in_both_units(page):
    rows = rows_of("figures/beyond/threshold_444.md")
    in_x = [row for row in rows if row["experiment"].startswith("X basis")]
    [per_block] = {row["per block"] for row in in_x}
    per_round = min(row["as -ln(1 - P) per round and logical qubit"][:-1] for row in in_x)
    assert f"threshold is {per_block} with each of three circuits" in prose(page)
    assert f"it is {per_round}%" in prose(page)
    assert "neither the codes that it simulated nor their order of gates" in prose(page)


def test_the_gap_to_table_3_runs_from_our_best_circuit_to_our_worst():
    rows = rows_of("figures/beyond/best_444.md")
    rescaled = []
    for best in (row for row in rows if row["circuit"] == "our best colouring"):
        ratios = [row["ours over quoted"] for row in rows if row["code"] == best["code"]]
        span = f"{min(ratios, key=number)} to {max(ratios, key=number)}"
        rescaled.append(best["the same, with ours per round and logical qubit"])
        assert span in prose("README.md")
        assert f"| {span} | {best['ours over quoted']} | {rescaled[-1]} |" in text(
            "docs/results.md"
        )
    assert len(rescaled) == 4
    assert f"{min(rescaled, key=number)} to {max(rescaled, key=number)} times" in prose("README.md")


def test_each_speed_in_the_readme_names_its_peer_and_is_that_of_the_benchmarks():
    quoted = re.findall(r"([\d.,]+) times as fast as (\w+)", prose("README.md"))
    assert len(quoted) == prose("README.md").count("times as fast") > 0
    for ratio, peer in quoted:
        pattern = rf"([\d.,]+) (?:times as fast as|×) {peer}"
        measured = map(number, re.findall(pattern, text("docs/benchmarks.md")))
        assert pytest.approx(number(ratio), rel=0.05) in list(measured), (ratio, peer)


def test_the_manual_lists_every_page_and_notebook():
    manual = text("README.md").partition("## Manual")[2]
    for path in [*ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.ipynb")]:
        assert f"({path.relative_to(ROOT).as_posix()})" in manual


@pytest.mark.parametrize("name", ["162-6-14", "228-6"])
def test_the_readme_repeats_what_the_command_prints_for_a_factory(name):
    found = stored_estimate(tl.Factory(name, p=1e-3), 10_000)
    error = "{:.1e} [{:.1e}, {:.1e}]".format(*found.state_infidelity).replace("e-0", "e-")
    cost = round(found.qubit_layers_per_state, -3)
    assert f"{cost:,.0f} qubit-layers and is wrong with a chance of {error}" in prose("README.md")
