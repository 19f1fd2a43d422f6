"""The kinds of model that are stored and registered."""

from typing import TypeAlias

from forewarn.models.chain import Chain
from forewarn.models.surrogate import Surrogate

StoredModel: TypeAlias = Chain | Surrogate
