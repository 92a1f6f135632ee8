"""What a pension fund owes, and how it should invest to pay it."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .liabilities import Liabilities
    from .lives import joint_mortality
    from .plan import Plan
    from .planning import AssetLiability, ScenarioTree
    from .scheme import Scheme
    from .valuation import Valuation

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
        "liabilities": "Liabilities",
        "lives": "joint_mortality",
        "plan": "Plan",
        "planning": "AssetLiability ScenarioTree",
        "scheme": "Scheme",
        "valuation": "Valuation",
    },
)
