"""What a pump adds to one day of a synthetic cascade, as the swing in prices grows."""

import pandas as pd

import optik as ok
from optik.formulations import hydro
from optik.formulations.samples import sample

plants, day = sample("hydro-plants.csv", "plant"), sample("hydro-series.csv", "hour").iloc[:24]
pumped = plants.assign(pump_max={"R3": 15}, pump_efficiency={"R3": 0.78})

mean, swings = day["price"].mean(), pd.Index([0.5, 1.0, 2.0, 4.0], name="swing")
prices = [mean + swing * (day["price"] - mean) for swing in swings]
scenarios = pd.DataFrame({"price": prices}, swings)

profits = {
    name: ok.sweep(hydro.Cascade(table, day).model, scenarios)["objective"]
    for name, table in {"without a pump": plants, "with a pump at R3": pumped}.items()
}
print(pd.DataFrame(profits).round())
