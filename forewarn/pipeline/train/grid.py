"""A grid of training jobs under one parent run, of which only the best is registered."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from forewarn.pipeline.tracking import plain_config
from forewarn.pipeline.train.job import Trained, train
from forewarn.pipeline.train.publishing import register
from forewarn.pipeline.train.settings import Recipe

# The validation score ranks forecasters that answer the same question about the same data.
_RANKED_KEYS = ("forecaster", "seed", "device", "out")


@dataclass
class Grid:
    parent: str
    best: dict[str, tuple[Trained, Path]] = field(default_factory=dict)

    def train(self, recipe: Recipe, out: Path) -> Trained:
        trained = train(recipe, out, parent=self.parent, registered=False)
        rivals = str({k: v for k, v in plain_config(recipe).items() if k not in _RANKED_KEYS})
        leader = self.best.get(rivals)
        if leader is None or trained.learned.fit.score < leader[0].learned.fit.score:
            self.best[rivals] = trained, out
        return trained

    def register_best(self) -> list[tuple[Trained, Path]]:
        """One for each set of jobs that can be ranked against each other."""
        return [
            (replace(trained, version=register(trained.run, trained.learned)), out)
            for trained, out in self.best.values()
        ]
