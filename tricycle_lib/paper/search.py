"""The searches of notebook 08, verified again, and the claims that rest on them."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor

import tricycle_lib as tl
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.campaigns import searches
from tricycle_lib.paper.campaigns.searches import SEARCHES as SEARCHES
from tricycle_lib.paper.campaigns.searches import best_by_budget as best_by_budget
from tricycle_lib.report.numbers import bounds
from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.work import worker_count
from tricycle_lib.search.driver import SearchResult
from tricycle_lib.search.front import Find, verify

Results = Mapping[str, SearchResult]
_FRESH_SECONDS = 6  # for each search
_CUT_SHORT = "time ran out in the search"


def every_search(run: Run) -> Results:
    """The result of every search, as the profile says."""
    if run.profile == "stored":
        return {name: searches.stored_search(name) for name in searches.SEARCHES}
    limit = run.time_limit(_FRESH_SECONDS)
    return {
        name: searches.run_search(
            name, run.work / "search", time_limit=limit, scheduler=run.scheduler
        )
        for name in searches.SEARCHES
    }


def measure(codes: Mapping[str, tl.TricycleCode]) -> dict[str, Find]:
    """The figures of other people's codes, measured as ours are."""
    return {name: verify(code, ccz=True, max_nodes=3000) for name, code in codes.items()}


def verify_again(finds: Mapping[str, Find]) -> dict[str, str]:
    """Measure each find afresh. Raises unless it holds; says how its D_Z is known."""

    def check(name: str) -> str:
        old = finds[name]
        new = verify(old.code, ccz=bool(old.depth), max_nodes=10_000)
        old.confirmed_by(new)
        apart = new.d_x[1] < old.d_x[0] or new.d_x[0] > old.d_x[1]
        if apart or new.depth != old.depth or new.k_ccz < old.k_ccz:
            raise ValueError(
                f"{name} is stored as {old!r} but is now {new!r}; run `{searches.COMMAND}`"
            )
        return "proven now" if new.d_z[0] >= old.d_z[0] else "lower bound stored"

    with ThreadPoolExecutor(worker_count(None)) as pool:
        return dict(zip(finds, pool.map(check, finds), strict=True))


def chosen(run: Run, results: Results) -> tuple[dict[str, Find], dict[str, Find]]:
    """Our best codes, and the stand-ins. From stored searches, they must be `found_codes`."""
    found = searches.select(results)
    if run.profile == "stored":
        if {name: find.code for name, find in found.items()} != dict(tl.found_codes):
            raise ValueError(f"data/found_codes.csv is out of date; run `{searches.COMMAND}`")
        found = {name: searches.with_stored_proofs(find) for name, find in found.items()}
    stand_ins = {name: f for name, f in found.items() if name.startswith(searches.STAND_IN)}
    return {name: f for name, f in found.items() if name not in stand_ins}, stand_ins


def remarks(run: Run, results: Results) -> None:
    """K of the 2-2-2 codes, and whether some 6-2-2 code beats every lighter one."""

    def method(name: str) -> str:
        return f"exhaustive over {len(results[name].exhausted)} groups, {run.source}"

    toric = results["2-2-2"]
    sizes = {find.k for find in toric.front.values()}
    # One code refutes the claim, but only a whole group with all its finds verified supports it.
    if sizes - {3} or (sizes and toric.exhausted and not toric.unverified):
        longest = max(find.d_z[0] for find in toric.front.values())
        text = f"K in {sorted(sizes)}, with D_Z up to {longest}"
        run.record("search.222_k", sizes == {3}, method("2-2-2"), text)
    else:
        run.record("search.222_k", None, method("2-2-2"), _CUT_SHORT)
    lighter = [f.merits[:3] for name in ("4-2-2", "4-4-2") for f in results[name].front.values()]
    better = [
        str(find)
        for find in results["6-2-2"].front.values()
        if not any(all(a >= b for a, b in zip(m, find.merits, strict=False)) for m in lighter)
    ]
    text = f"6-2-2 codes unmatched in N, K and D_Z in our search: {', '.join(better) or 'none'}"
    if not all(searches.is_whole(results[name]) for name in ("4-2-2", "4-4-2", "6-2-2")):
        text = _CUT_SHORT
    run.indicate("search.622", text, method("6-2-2"))


def existence(run: Run, stand_ins: Mapping[str, Find]) -> None:
    """Whether each stand-in has all the properties that the paper claims for its code."""
    for name, target in searches.OMITTED.items():
        find = stand_ins.get(searches.STAND_IN + name)
        claim = f"summary.{name}" if target.ccz else f"table3.{name}.code"
        text = f"stand-in {find}" if find else "no stand-in yet"
        if find and target.ccz:
            text += f", CCZ of depth {find.depth}" if find.depth else ", without a CCZ"
        matched = find is not None and target.is_matched_by(find)
        run.record(claim, matched or None, f"our search, {run.source}", text, stand_in=True)


def found_table(finds: Mapping[str, Find], status: Mapping[str, str]) -> Table:
    """Found codes with their polynomials; stand-ins also have what they stand in for."""
    rows = []
    for name, find in finds.items():
        row: dict[str, object] = {"name": name, "N": find.code.n, "K": find.k}
        row |= {"D_Z": bounds(*find.d_z), "D_Z status": status[name], "D_X": bounds(*find.d_x)}
        if name.startswith(searches.STAND_IN):
            target = searches.OMITTED[name.removeprefix(searches.STAND_IN)]
            row |= {"quoted D_Z": target.d_z, "quoted D_X": target.d_x or ""}
            row["CCZ depth"] = find.depth or ("none" if target.ccz else "not sought")
            row["has all that is claimed"] = target.is_matched_by(find)
        else:
            row |= {"depth": find.depth, "K_CCZ ≥": find.k_ccz, "N / K_CCZ": find.qubits_per_state}
        rows.append(
            row
            | {"orders": find.code.orders}
            | dict(zip("abc", find.code.polynomials, strict=True))
        )
    return Table.of(
        rows,
        "K, circuits and bases are verified now. D_X is stored, and agrees with a fresh bound.",
    )
