"""A column that groups the runs into random blocks, and so is no term of the model."""

import warnings
from dataclasses import replace

from toricdesign.design.tables.request import formula_columns
from toricdesign.errors import DesignWarning, InputError
from toricdesign.model.matrix import ModelMatrix, coding_of, model_matrix, source_rows


def without_blocks(X: ModelMatrix, name: str) -> ModelMatrix:
    """The same rows and model, where a column that was read as a factor only keeps the books.

    A formula may still use the column as a number, such as a trend over the days.
    """
    coding = coding_of(X)
    assert coding is not None
    design = coding.design
    if name not in design.names:
        return X
    is_in_formula = formula_columns(X.model, [name])[1]
    if is_in_formula and name not in coding.categorical_names:
        return X
    if is_in_formula or len(design.names) == 1:
        raise InputError(
            f"{name} cannot be both a term of the model and its random blocks. Give a model"
            f" without {name}"
        )
    rest = design.select([other for other in design.names if other != name])
    records = replace(rest.records, bookkeeping={**rest.bookkeeping, name: design.column(name)})
    rest = rest.with_records(records).with_notes(design.notes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)  # They were raised when X was made.
        whole = model_matrix(rest, X.model, where=X.constraints, region=X.region)
    return replace(whole, _rows=source_rows(X), model_source=X.model_source)
