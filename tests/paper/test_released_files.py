"""The audit's files of commit 70586b1 still open."""

from pathlib import Path

from tricycle_lib.paper.audit import claims
from tricycle_lib.paper.figures import benchmarks

OLD = Path(__file__).parents[1] / "release" / "70586b1"


def test_claims_findings_and_verdicts():
    known, errors = claims.read_claims(OLD / "paper_claims.toml")
    assert ([claim.value for claim in known.values()], errors) == ([48, 6], {})
    results = claims.Results.read(OLD / "07_atom_layout.json")
    assert (len(results.findings), "atom_moves.gif" in results.files) == (6, True)
    judged = {entry["id"]: entry["verdict"] for entry in claims.judge(results.findings)}
    assert judged["atoms.fetches"] == "reproduced"
    changes = claims.changed_verdicts(OLD / "claims.json")
    assert "table1.48-6.type: reproduced -> absent" in changes
    assert not any(line.startswith("table1.48-6.n:") for line in changes)


def test_a_benchmark(monkeypatch):
    monkeypatch.setattr(benchmarks, "bundled", lambda *parts: OLD / parts[-1])
    table = benchmarks.benchmark_table("algebra", "")
    assert table.rows and "make bench ONLY=algebra" in table.caption
