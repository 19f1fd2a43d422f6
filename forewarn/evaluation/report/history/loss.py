"""How the outcomes and the tags' loss functions make up the scores' expected loss."""

import numpy as np

from forewarn.arrays import Floats
from forewarn.evaluation.report.page import Block, Table, Text
from forewarn.evaluation.scored_history import ScoredHistory
from forewarn.models.consequences import loss_column


def loss_parts(history: ScoredHistory) -> list[Block]:
    consequences = history.chain.consequences
    if consequences is None or consequences.losses is None or not consequences.tag_losses:
        return []

    def column(name: str) -> Floats:
        return np.concatenate([scores[name] for scores in history.scores])

    run, row = history.peak
    peak = sum(map(len, history.scores[:run])) + row
    total = column(loss_column())
    outcomes = zip(consequences.outcomes, consequences.losses, strict=True)
    parts = {"The outcomes": sum((column(f"p_{n}") * loss for n, loss in outcomes), 0 * total)}
    for each in consequences.tag_losses:
        parts[f"The loss function of {each.tag}"] = column(loss_column(each.tag))
    twice = sum(parts.values()) - total
    parts["Less what both charge"] = np.where(twice > 1e-9 * total, -twice, 0)
    parts["Expected loss"] = total
    known = ~np.isnan(total)
    rows = [
        (name, float(cells[peak]), float(cells[known].sum() / max(known.sum(), 1)))
        for name, cells in parts.items()
    ]
    level = history.scores[run]["risk_level"][row : row + 1].strings()[0]
    caption = f"The loss within {history.horizon}, as the scores count it."
    return [
        Text(f"At {history.moment(run, row)} the risk level is {level}."),
        Table(["Part", "At that time", "Mean of all rows"], rows, caption),
    ]
