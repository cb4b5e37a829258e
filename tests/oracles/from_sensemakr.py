"""Makes from_sensemakr.json with PySensemakr, from its Darfur example and from the table in effects_from_r.json."""

import json
from pathlib import Path

import pandas as pd
import sensemakr
from statsmodels.formula.api import ols


def sensitivity(table, response, treatment, control, others):
    fit = ols(f"{response} ~ {treatment} + {control} + {others}", table).fit()
    first = ols(f"{treatment} ~ {control} + {others}", table).fit()
    found = sensemakr.Sensemakr(model=fit, treatment=treatment, benchmark_covariates=[control])
    [bounds] = found.bounds.to_dict("records")
    return {
        "estimate": fit.params[treatment],
        "f": abs(fit.tvalues[treatment]) / fit.df_resid**0.5,
        "to_zero": float(found.sensitivity_stats["rv_q"]),
        "to_doubt": float(found.sensitivity_stats["rv_qa"]),
        "with_w": float(sensemakr.partial_r2(first, control)),
        "with_y": float(sensemakr.partial_r2(fit, control)),
        "bounds": [bounds["r2dz_x"], bounds["r2yz_dx"]],
        "adjusted": bounds["adjusted_estimate"],
    }


if __name__ == "__main__":
    folder = Path(__file__).parent
    simulated = pd.DataFrame(json.loads((folder / "effects_from_r.json").read_text("utf-8"))["table"])
    others = "age + farmer_dar + herder_dar + pastvoted + hhsize_darfur + village"
    found = {
        "growth": sensitivity(simulated, "growth", "dose", "age", "site"),
        "darfur": sensitivity(sensemakr.load_darfur(), "peacefactor", "directlyharmed", "female", others),
    }
    (folder / "from_sensemakr.json").write_text(json.dumps(found, indent=1) + "\n", "utf-8")
