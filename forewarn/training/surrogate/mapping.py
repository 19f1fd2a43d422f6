"""The rules that read a network's shape off a fault tree."""

from forewarn.errors import InputError
from forewarn.risk.model import RiskModel
from forewarn.risk.structure import ancestry

# A tree with no structure to copy gains nothing from more hidden units than this.
_MOST_UNITS_WHEN_FLAT = 12


def top_nodes(model: RiskModel) -> tuple[str, ...]:
    """The top event. Where a model names neither that nor outcomes, every gate that feeds none."""
    if model.top is not None:
        return (model.top,)
    if model.outcomes:
        return ()
    if not model.roots:
        raise InputError(f"{model.source or model.name}: there is no gate or outcome to learn.")
    return model.roots


def input_events(model: RiskModel) -> tuple[str, ...]:
    """The basic events that the outputs depend on, in the model's order."""
    reached = _reached(model)
    return tuple(name for name in model.events if name in reached)


def mapped_layers(model: RiskModel) -> tuple[int, int, int, int]:
    """The number of inputs, of units in each of two hidden layers, and of outputs.

    The first hidden layer has a unit for each intermediate gate that a basic event feeds, and
    the second one for each gate directly under the top. Together they hold at most two thirds
    of the inputs plus the outputs, and the first is trimmed to fit. A shared gate counts once.
    """
    tops, inputs = top_nodes(model), len(input_events(model))
    outputs = len(tops) + len({rule.name for rule in model.outcomes})
    intermediate = (_reached(model) & set(model.gates)) - set(tops)
    under_top = {name for top in tops if top in model.gates for name in model.gates[top].inputs}
    under_top |= _outcome_nodes(model)
    first = sum(any(name in model.events for name in model.gates[g].inputs) for g in intermediate)
    second = len(under_top & intermediate)
    allowed = 2 * inputs // 3 + outputs
    if not intermediate:
        allowed = min(allowed, _MOST_UNITS_WHEN_FLAT)
        first, second = allowed, max(allowed // 3, 1)
    elif second >= allowed:
        second = allowed // 2
    # A layer narrower than the output would tie the outcomes to each other.
    return inputs, max(min(first, allowed - second), outputs), max(second, outputs), outputs


def _outcome_nodes(model: RiskModel) -> set[str]:
    return {name for rule in model.outcomes for name in rule.when}


def _reached(model: RiskModel) -> set[str]:
    return ancestry(model, [*top_nodes(model), *_outcome_nodes(model)])
