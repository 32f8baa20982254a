"""Public studies of a time to an event, prepared as their reference values were."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Cohort(NamedTuple):
    table: pd.DataFrame
    roles: dict
    horizon: float


def cohort(name, data_dir):
    if name == "rotterdam":
        roles = {"treatment": "hormon", "outcome": "death", "time": "dtime"}
        terms = "age + meno + C(size) + grade + nodes + pgr + er + chemo"
        return Cohort(pd.read_csv(data_dir / "rotterdam.csv"), roles | {"covariates": terms}, 1826)
    if name == "rhc":
        table = pd.read_csv(data_dir / "rhc.csv.gz")
        table["rhc"], table["died"] = 1 * (table.swang1 == "RHC"), 1 * (table.death == "Yes")
        table["days"] = np.where(table.died, table.dthdte, table.lstctdte) - table.sadmdte
        roles = {"treatment": "rhc", "outcome": "died", "time": "days"}
        terms = "age + C(sex) + C(race) + edu + C(ca) + C(cat1) + aps1 + scoma1 + meanbp1 + pafi1"
        return Cohort(table, roles | {"covariates": f"{terms} + surv2md1 + C(dnr1)"}, 180)
    if name in ("progression", "death"):
        roles = {"treatment": "male", "outcome": "event", "time": "time"}
        roles |= {"covariates": "age + hgb + mspike", "event": 1 + (name == "death")}
        return Cohort(pd.read_csv(data_dir / "mgus2.csv").dropna(), roles, 120)
    table = pd.read_csv(data_dir / "flchain.csv").rename(columns={"lambda": "lam"})
    roles = {"treatment": "male", "outcome": "death", "time": "exit_age", "entry": "entry_age"}
    return Cohort(table, roles | {"covariates": "kappa + lam + mgus"}, 85)
