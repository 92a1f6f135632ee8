"""What a pension fund owes, and how it should invest to pay it."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from ..common.scenarios import ScenarioTree
    from .data.lives import joint_mortality
    from .data.scheme import Scheme
    from .problem.asset_liability import AssetLiability
    from .problem.liabilities import Liabilities
    from .result.plan import Plan
    from .result.valuation import Valuation

__all__ = [
    "AssetLiability",
    "Liabilities",
    "Plan",
    "ScenarioTree",
    "Scheme",
    "Valuation",
    "joint_mortality",
]
__getattr__, __dir__ = on_first_use(
    globals(),
    {
        "problem.liabilities": "Liabilities",
        "data.lives": "joint_mortality",
        "result.plan": "Plan",
        "problem.asset_liability": "AssetLiability",
        ".common.scenarios": "ScenarioTree",
        "data.scheme": "Scheme",
        "result.valuation": "Valuation",
    },
)
