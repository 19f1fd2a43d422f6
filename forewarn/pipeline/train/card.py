"""The model's card: what it needs, what it answers, and how good it was measured to be."""

from typing import Any

import yaml

from forewarn.models.chain import Chain
from forewarn.pipeline.train.record import TrainingRecord


def model_card(chain: Chain, record: TrainingRecord) -> dict[str, Any]:
    layout, step = chain.layout, chain.layout.step_seconds
    ranges = zip(layout.tags, layout.low.tolist(), layout.high.tolist(), strict=True)
    return {
        "tags": list(layout.tags),
        "units": dict(layout.units),
        "step_seconds": step,
        "lookback_rows": int(chain.lookback),
        "horizon_rows": chain.forecaster.horizon,
        "horizon_seconds": None if step is None else step * chain.forecaster.horizon,
        "watch": yaml.safe_load(record.config)["watch"],
        "training": {
            "rows": record.rows,
            "start": record.start,
            "end": record.end,
            "fingerprint": record.fingerprint,
            "code_version": record.code_version,
            "parent": record.parent,
        },
        "training_range": {tag: [low, high] for tag, low, high in ranges if low <= high},
        "quality": {"measured_on": record.measured_on, **record.measured},
        "caveats": list(chain.forecaster.caveats),
    }


def card_text(card: dict[str, Any]) -> str:
    """For the registry, which shows Markdown. In a code block, users' names stay text."""
    text = yaml.safe_dump(card, sort_keys=False, allow_unicode=True, default_flow_style=None)
    return "".join(f"    {line}\n" for line in text.splitlines())
