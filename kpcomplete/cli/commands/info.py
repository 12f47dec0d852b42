"""kpcomplete info"""

from kpcomplete.cli import options
from kpcomplete.cli.help import guide
from kpcomplete.cli.output.streams import json_line, standard_output


@guide(
    examples={
        "Show how a model was fitted, and its errors": "kpcomplete info ratings.kpm",
    },
    main=["--json"],
)
def info(source: options.ModelFile, json: options.Json = False) -> None:
    """Show a saved model's settings and the figures of its fit."""
    from kpcomplete.cli.output.fit_summary import show_fit
    from kpcomplete.model.storage import read_model

    model = read_model(source)
    (low, high), spectrum = model.scorer.bounds, model.spectrum.tolist()
    with standard_output() as stream:
        if json:
            more = {"rating_range": [low, high], "singular_values": spectrum, "settings": model.settings.to_dict()}
            stream.write(json_line(model.report.to_dict() | more))
        else:
            leading = ", ".join([f"{value:.4g}" for value in spectrum[:6]] + ["..."] * (len(spectrum) > 6))
            solver = f"{model.report.solver}, tol {model.settings.tol:g}, seed {model.settings.seed}"
            rows = [
                ("solver", solver),
                ("rating range", f"{low:g} to {high:g}"),
                ("singular values", leading or "none"),
            ]
            show_fit(stream, model, rows)
