"""The claims of notebook 08: remarks on other types of code, and codes without polynomials."""

from collections.abc import Mapping

from tricycle_lib.codes.catalog import found_codes
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.campaigns import searches
from tricycle_lib.report.tables import Table
from tricycle_lib.search.driver import SearchResult
from tricycle_lib.search.front import Find

Results = Mapping[str, SearchResult]


def chosen(run: Run, results: Results) -> tuple[dict[str, Find], dict[str, Find]]:
    """Our best codes, and the stand-ins. From stored searches, they must be `found_codes`."""
    found = searches.select(results)
    if run.profile == "stored":
        if {name: find.code for name, find in found.items()} != dict(found_codes):
            raise ValueError(f"data/found_codes.csv is out of date; run `{searches.COMMAND}`")
        found = {name: searches.with_stored_proofs(find) for name, find in found.items()}
    stand_ins = {name: f for name, f in found.items() if name.startswith(searches.STAND_IN)}
    return {name: f for name, f in found.items() if name not in stand_ins}, stand_ins


def remarks(run: Run, results: Results) -> Table:
    """K of the 2-2-2 codes, and whether some 6-2-2 code beats every lighter one."""

    def method(name: str) -> str:
        return f"exhaustive over {len(results[name].exhausted)} groups, {run.source}"

    toric = results["2-2-2"].front.values()
    sizes, longest = {f.k for f in toric}, max((f.d_z[0] for f in toric), default=0)
    text = f"K in {sorted(sizes)}, with D_Z up to {longest}"
    run.record("search.222_k", sizes == {3} if sizes else None, method("2-2-2"), text)
    lighter = [f.merits[:3] for name in ("4-2-2", "4-4-2") for f in results[name].front.values()]
    better = [
        str(find)
        for find in results["6-2-2"].front.values()
        if not any(all(a >= b for a, b in zip(m, find.merits, strict=False)) for m in lighter)
    ]
    text = f"6-2-2 codes unmatched in N, K and D_Z in our search: {', '.join(better) or 'none'}"
    run.indicate("search.622", text, method("6-2-2"))
    return run.verdicts("search.")


def existence(run: Run, stand_ins: Mapping[str, Find]) -> Table:
    """Whether each stand-in has all the properties that the paper claims for its code."""
    for name, target in searches.OMITTED.items():
        find = stand_ins.get(searches.STAND_IN + name)
        claim = f"summary.{name}" if target.ccz else f"table3.{name}.code"
        text = f"stand-in {find}" if find else "no stand-in yet"
        if find and target.ccz:
            text += f", CCZ of depth {find.depth}" if find.depth else ", without a CCZ"
        matched = find is not None and target.is_matched_by(find)
        run.record(claim, matched or None, f"our search, {run.source}", text, stand_in=True)
    return run.verdicts("summary.", "table3.")
