"""Fits scikit-learn's ridge regression to each form that comes on stdin, at each of its penalties."""
import json
import sys

import numpy
from sklearn.linear_model import Ridge
from sklearn.model_selection import LeaveOneOut, cross_val_predict


def fit(form, penalty):
    rows = numpy.array(form["inputs"]).T
    known, asked, targets = rows[:-1], rows[-1:], numpy.array(form["targets"])
    model = Ridge(alpha=penalty).fit(known, targets)
    left_out = cross_val_predict(Ridge(alpha=penalty), known, targets, cv=LeaveOneOut())
    return {
        "coefficients": model.coef_.tolist(),
        "prediction": form["base"] + model.predict(asked)[0],
        "residuals": (targets - left_out).tolist(),
    }


print(json.dumps([[fit(form, penalty) for penalty in form["penalties"]] for form in json.load(sys.stdin)]))
