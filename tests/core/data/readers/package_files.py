"""Files as Stata, R and MATLAB save them."""

import io

import numpy as np
import pandas as pd
from scipy.io import savemat


def stata(step="tq", version=118, months=3):
    frame = pd.DataFrame(
        {"t": pd.date_range("2020-01-01", periods=3, freq=f"{months}MS"), "a": np.float32([1.1, np.nan, 3])}
    )
    file = io.BytesIO()
    frame.to_stata(file, convert_dates={"t": step}, write_index=False, version=version, variable_labels={"a": "Output"})
    return file.getvalue()


def matlab(variables, **options):
    file = io.BytesIO()
    savemat(file, variables, **options)
    return file.getvalue()


def r_vector(*values, **attributes):
    """In R's ASCII serialisation ("R Internals", section 1.8): a type with its flags, a length and the items."""
    flags = 512 * bool(attributes)
    if isinstance(values[0], list):
        items = [19 + flags, len(values), *(item for member in values for item in member)]
    elif isinstance(values[0], str):
        items = [16 + flags, len(values), *(item for text in values for item in (262153, len(text), text))]
    else:
        items = [14 + flags, len(values), *values]
    return items + (r_pairs(attributes) if attributes else [])


def r_pairs(pairs):
    named = ([1026, 1, 262153, len(name), name, *value] for name, value in pairs.items())
    return [*(item for pair in named for item in pair), 254]


def rds(items, opening=""):
    return (opening + "".join(f"{item}\n" for item in ["A", 2, 262658, 131840, *items])).encode()


def r_class(*names):
    return {"class": r_vector(*names)}


R_SERIES = r_vector(1.1, float("nan"), 3, tsp=r_vector(2020, 2020.5, 4), **r_class("ts"))
