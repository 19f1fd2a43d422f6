"""Rewrites that keep every root's function, and expose modules."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from forewarn.engines.exact.diagrams.modules import find_modules
from forewarn.engines.exact.logic import TRUE, Kind, Logic

_MAX_ROUNDS = 8

Rooted = tuple[Logic, list[int]]


def simplify(logic: Logic, roots: Sequence[int]) -> Rooted:
    logic, roots = _flatten(logic, roots)
    for _ in range(_MAX_ROUNDS):
        size = sum(logic.uses(roots))
        logic, roots = _flatten(*_factor(logic, roots))
        if sum(logic.uses(roots)) > 0.99 * size:
            break
    return _bundle(logic, roots)


def _rebuild(
    logic: Logic,
    roots: Sequence[int],
    needed: Sequence[int],
    conjoin: Callable[[Logic, list[int], int], int],
) -> Rooted:
    """Copy the needed gates, leaving each AND to `conjoin(new logic, new literals, index)`."""
    rebuilt = Logic()
    renamed = list(range(2 * len(logic.gates)))
    for index, gate in enumerate(logic.gates):
        if index and needed[index]:
            if gate.kind is Kind.AND:
                literal = conjoin(rebuilt, renamed, index)
            else:
                literal = rebuilt.copy(gate, [renamed[old] for old in gate.inputs])
            renamed[2 * index], renamed[2 * index + 1] = literal, literal ^ 1
    return rebuilt, [renamed[root] for root in roots]


def _flatten(logic: Logic, roots: Sequence[int]) -> Rooted:
    """(a·b)·c = a·b·c, where nothing else uses a·b."""
    gates, uses = logic.gates, logic.uses(roots)
    absorbed = {
        literal
        for gate, count in zip(gates, uses, strict=True)
        if count and gate.kind is Kind.AND
        for literal in gate.inputs
        if not literal & 1 and uses[literal >> 1] == 1 and gates[literal >> 1].kind is Kind.AND
    }
    for literal in absorbed:
        uses[literal >> 1] = 0

    def conjoin(rebuilt: Logic, renamed: list[int], index: int) -> int:
        inputs, stack = [], list(reversed(gates[index].inputs))
        while stack:
            literal = stack.pop()
            if literal in absorbed:
                stack += reversed(gates[literal >> 1].inputs)
            else:
                inputs.append(renamed[literal])
        return rebuilt.all_of(inputs)

    return _rebuild(logic, roots, uses, conjoin)


def _factor(logic: Logic, roots: Sequence[int]) -> Rooted:
    """(a + b)·(a + c) = a + b·c and a·(a + b) = a, with their duals."""
    uses = logic.uses(roots)

    def conjoin(rebuilt: Logic, renamed: list[int], index: int) -> int:
        inputs = {renamed[old]: uses[old >> 1] for old in logic.gates[index].inputs}
        clauses = {}
        for literal, count in list(inputs.items()):
            gate = rebuilt.gates[literal >> 1]
            if literal & 1 and gate.kind is Kind.AND:
                if any(term ^ 1 in inputs for term in gate.inputs):
                    del inputs[literal]
                elif count == 1:
                    clauses[literal] = gate.inputs
        merged = _merge_clauses(rebuilt, clauses) if len(clauses) > 1 else {}
        return rebuilt.all_of([merged.get(literal, literal) for literal in inputs])

    return _rebuild(logic, roots, uses, conjoin)


def _merge_clauses(logic: Logic, clauses: dict[int, tuple[int, ...]]) -> dict[int, int]:
    """What replaces each of these negated ANDs once their commonest terms are drawn out."""
    holders = defaultdict(list)
    for clause, terms in clauses.items():
        for term in terms:
            holders[term].append(clause)
    merged: dict[int, int] = {}
    for candidates in sorted(holders.values(), key=len, reverse=True):
        sharing = [clause for clause in candidates if clause not in merged]
        if len(sharing) < 2:
            continue
        counts = Counter(term for clause in sharing for term in clauses[clause])
        common = [term for term, count in counts.items() if count == len(sharing)]
        rests = [
            logic.all_of([term for term in clauses[clause] if counts[term] < len(sharing)])
            for clause in sharing
        ]
        merged |= dict.fromkeys(sharing, TRUE)
        merged[sharing[0]] = logic.all_of([*common, logic.any_of(rests)]) ^ 1
    return merged


def _bundle(logic: Logic, roots: Sequence[int]) -> Rooted:
    """Give inputs that only ever occur together a gate of their own, which is often a module."""
    uses, is_module = logic.uses(roots), find_modules(logic, roots)
    parents = defaultdict(list)
    for index, gate in enumerate(logic.gates):
        if uses[index] and gate.kind is Kind.AND:
            for literal in gate.inputs:
                parents[literal].append(index)
    company = {
        literal: (is_module[literal >> 1], *indices)
        for literal, indices in parents.items()
        if len(indices) == uses[literal >> 1] and (len(indices) > 1 or is_module[literal >> 1])
    }

    def conjoin(rebuilt: Logic, renamed: list[int], index: int) -> int:
        bundles = defaultdict(list)
        for literal in logic.gates[index].inputs:
            bundles[company.get(literal, literal)].append(renamed[literal])
        return rebuilt.all_of(
            [each[0] if len(each) == 1 else rebuilt.all_of(each) for each in bundles.values()]
        )

    return _rebuild(logic, roots, uses, conjoin)
