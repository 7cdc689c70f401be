"""The model that never yields."""

from dataclasses import dataclass

import numpy as np

from fe_fatigue.materials.model import Elasticity, Response
from fe_fatigue.schema import Table
from fe_fatigue.tensors import Floats


class Elastic(Table):
    """Linear elasticity, whatever curves the material has."""

    def build(self, elasticity: Elasticity) -> "ElasticModel":
        return ElasticModel(elasticity)


@dataclass(frozen=True)
class ElasticModel:
    elasticity: Elasticity

    def initial_state(self) -> Floats:
        return np.zeros(7)

    def elastic_domain(self, state: Floats) -> tuple[Floats, Floats]:
        return np.zeros((len(state), 6)), np.full(len(state), np.inf)

    def update(self, start: Floats, strain: Floats, state: Floats, tangent: bool) -> Response:
        stiffness = np.tile(self.elasticity.stiffness, (len(state), 1, 1)) if tangent else None
        return Response(self.elasticity.stress(strain), state.copy(), stiffness)
