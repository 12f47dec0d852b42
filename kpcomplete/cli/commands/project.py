"""kpcomplete project"""

from typing import Annotated

from kpcomplete.cli import options
from kpcomplete.cli.help import guide
from kpcomplete.cli.options import option
from kpcomplete.cli.options.reading import array_options, reads
from kpcomplete.cli.output.streams import check_paths, opened, spelling_for
from kpcomplete.reading.options import ReadOptions
from kpcomplete.writing.kinds import OutputKind

_CELLS_PER_BATCH = 2**18


@guide(
    examples={
        "Project onto the ball of radius 3": "kpcomplete project numbers.csv --k 2 --p inf --alpha 3",
    },
    main=["--k", "--p", "--alpha", "--output"],
)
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
    kind = OutputKind.of(output)
    check_paths([output], [source])

    from kpcomplete.norms import functions
    from kpcomplete.reading.numbers import read_array
    from kpcomplete.writing.row_writers import TextStyle, row_writer

    numbers = read_array(source, reading)
    projection = functions.project(options.as_shaped(numbers, is_vector), k, p, alpha).reshape(numbers.shape)
    height, width = numbers.shape
    columns, step = {str(at + 1): float for at in range(width)}, max(1, _CELLS_PER_BATCH // width)
    with (
        opened(output) as file,
        row_writer(file, kind, columns, TextStyle(spelling_for(file)), has_header=False, fewest_rows=height) as writer,
    ):
        for first in range(0, height, step):
            writer.write(*projection[first : first + step].T)
