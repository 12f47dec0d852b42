"""kpcomplete norm"""

from typing import Annotated

from kpcomplete.cli import options
from kpcomplete.cli.help import guide
from kpcomplete.cli.options import option
from kpcomplete.cli.options.reading import array_options, reads
from kpcomplete.cli.output.streams import spelling_for, standard_output
from kpcomplete.reading.options import ReadOptions
from kpcomplete.support.errors import InputError


@guide(
    examples={
        "The norm of the numbers in a file": "kpcomplete norm numbers.csv --k 2 --p inf",
        "The norm of a fitted model, at its own k and p": "kpcomplete norm ratings.kpm",
    },
    main=["--k", "--p", "--dual"],
)
@reads(array_options)
def norm(
    reading: ReadOptions,
    source: options.ArrayFile = options.STANDARD_INPUT,
    k: Annotated[int | None, option("--k", help="The norm's k, from 1.", show_default="a model's own")] = None,
    p: Annotated[float | None, option("--p", help="The norm's p, from 1 to inf.", show_default="a model's own")] = None,
    dual: Annotated[bool, option("--dual", help="Print the dual norm.")] = False,
    is_vector: options.IsVector = None,
) -> None:
    """Print the (k,p)-support norm of a vector, a matrix's singular values, or a model's Z."""
    from kpcomplete.model.storage import is_model_file, read_model
    from kpcomplete.norms.functions import dual_norm, kp_norm
    from kpcomplete.reading.numbers import read_array

    model = read_model(source) if is_model_file(source) else None
    if model:
        k, p = model.report.k if k is None else k, model.report.p if p is None else p
    if k is None or p is None:
        raise InputError("give the norm's --k and --p, as in --k 2 --p inf")
    numbers = [*model.spectrum, 0.0] if model else options.as_shaped(read_array(source, reading), is_vector)
    with standard_output() as stream:
        stream.write(f"{spelling_for(stream)((dual_norm if dual else kp_norm)(numbers, k, p))}\n")
