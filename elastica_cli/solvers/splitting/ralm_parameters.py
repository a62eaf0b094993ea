"""The penalties and steps of RALM, LALM and LALMn, and how their defaults follow the problem."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from elastica_cli.errors import SettingError
from elastica_cli.model.problem import Problem
from elastica_cli.settings.schema import option
from elastica_cli.solvers.base import CommonParameters

# In holes, b / a is a length squared. Above this, edges are meant to bridge wide gaps.
BRIDGING = 2.0


@dataclass(frozen=True)
class RALMParameters(CommonParameters):
    lam: float | None = option(None, "λ, which scales the energy. By default 1 / a.", above=0)
    r1: float | None = option(None, "Penalty that ties the normal n to p.", above=0)
    r2: float | None = option(None, "Penalty on p − ∇u. By default it grows with b / (a √ε).", above=0)
    r3: float | None = option(None, "Penalty on h − div n.", above=0)
    gamma: float = option(1e-5, "Proximal weight γ in the n-step.", at_least=0)
    delta1: float | None = option(None, "Step δ₁ of u, at most 1 / (8 r₂). By default 0.1 / r₂.", above=0)
    delta2: float | None = option(None, "Step δ₂ of n, at most 1 / (8 r₃).", above=0)


class Penalties(NamedTuple):
    r1: float
    r3: float
    delta2: float
    most_damping: float = 40.0  # The limit of r₂ √ε / (λa).


def resolved(given: RALMParameters, problem: Problem, usual: Penalties, bridging: Penalties) -> Any:
    """The parameters with every None filled in. Steps that cannot be stable are refused."""
    kind, model = problem.data.kind, problem.regulariser
    a, b = max(model.a, 1e-6), 0.0 if model.model == "tv" else model.b
    own = bridging if kind == "held" and b > BRIDGING * a else usual
    lam = given.lam or 1 / a
    # The p-step is blind to how its weight will change, and a weak r₂ then lets u oscillate.
    damping = min(0.01 + (12 if kind == "blurred" else 4) * b / a, own.most_damping)
    r2 = given.r2 or lam * a * damping / max(math.sqrt(model.eps), min(model.a / 50, 1e-3))
    r3 = given.r3 or own.r3
    delta1, delta2 = given.delta1 or 0.1 / r2, given.delta2 or own.delta2
    if not given.delta2 and delta2 * r3 > 1 / 8:
        delta2 = 0.12 / r3
    for name, step, penalty_name, penalty in (("delta1", delta1, "r2", r2), ("delta2", delta2, "r3", r3)):
        if step * penalty > 1 / 8:
            raise SettingError(
                f"{name} = {step:g} is unstable: {name} · {penalty_name} must be at most 1/8. "
                f"Use --set {name}={1 / 16 / penalty:.2g}."
            )
    return replace(given, lam=lam, r1=given.r1 or own.r1, r2=r2, r3=r3, delta1=delta1, delta2=delta2)
