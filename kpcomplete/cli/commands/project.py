"""kpcomplete project"""

from typing import Annotated

from kpcomplete.cli import options
from kpcomplete.cli.options import option
from kpcomplete.cli.options.reading import array_options, reads
from kpcomplete.cli.output.streams import check_paths, opened, spelling_for
from kpcomplete.reading.options import ReadOptions


@reads(array_options)
def project(
    reading: ReadOptions,
    k: options.K,
    p: options.P,
    source: options.ArrayFile = options.STANDARD_INPUT,
    alpha: Annotated[float, option(help="The ball's radius.")] = 1.0,
    is_vector: options.IsVector = None,
    output: options.Output = None,
) -> None:
    """Print the nearest point of the (k,p)-support norm's ball to a vector or a matrix."""
    check_paths([output], [source])

    from kpcomplete.norms import functions
    from kpcomplete.reading.numbers import read_array

    numbers = read_array(source, reading)
    projection = functions.project(options.as_shaped(numbers, is_vector), k, p, alpha).reshape(numbers.shape)
    with opened(output) as file:
        spell = spelling_for(file)
        file.writelines(f"{','.join(map(spell, row.tolist()))}\n".encode() for row in projection)
