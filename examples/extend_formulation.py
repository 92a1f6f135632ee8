"""A formulation of your own: economic dispatch, with the merit order as its special method."""

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import Formulation, Result, certify


class Dispatched(Result):
    title = "Dispatch"

    @property
    def price(self):
        return self.solution.dual("balance")

    def _headline(self):
        return {"Cost": self.objective, "Price": self.price}

    def _tables(self):
        return {"output": self.solution["output"].to_frame()}


class Dispatch(Formulation):
    """Meet a demand at the least cost, from plants with a `cost` and a `capacity`."""

    _methods = ("merit-order",)

    def __init__(self, plants, demand):
        self._plants, self._demand = plants.copy(), demand

    def _formulate(self):
        plants, model = self._plants, ok.Model("dispatch")
        output = model.variable("output", plants.index, lower=0, upper=plants["capacity"])
        model.require("balance", output.sum() == self._demand)
        model.minimize(output @ plants["cost"])
        return model

    def _read(self, solution):
        return Dispatched(solution, self.model)

    def _obstacle(self, method):
        fits = 0 < self._demand <= self._plants["capacity"].sum()
        return None if fits else "it needs a demand that the plants can meet"

    def _run(self, method, settings):
        """Fill the cheapest plants first. The dearest that runs sets the price."""
        ordered = self._plants.sort_values("cost")
        before = ordered["capacity"].cumsum() - ordered["capacity"]
        output = np.clip(self._demand - before, 0, ordered["capacity"])
        price = ordered["cost"][output > 0].max()
        # The method only claims. optik checks that on the model, and gives the status.
        return self._read(certify(self.model, method, {"output": output}, {"balance": price}))


plants = pd.DataFrame(
    {"cost": [70, 5, 30], "capacity": [300, 200, 400]},
    pd.Index(["gas", "wind", "coal"], name="plant"),
)

if __name__ == "__main__":
    print(Dispatch(plants, 500).solve())
    print(Dispatch(plants, 500).solve("clarabel").price)
    print(Dispatch(plants, 900.5).solve())
