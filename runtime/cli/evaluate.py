"""`fusion evaluate`: measure a forecaster on the end of a demand file."""

from typing import TYPE_CHECKING

from ..watch.console import print_json, print_table, say
from .options import AsJson, DemandFile, Model, Settings

if TYPE_CHECKING:
    from ...onnx_models.evaluation import Evaluation


_LABELS = {
    "clean": "Model",
    "corrupt": "Model, corrupted inputs",
    "baseline": "Its seasonal baseline alone",
    "yesterday": "Same time yesterday",
    "last_week": "Same time last week",
}


def evaluate(
    demand: DemandFile, model: Model = None, settings: Settings = None, as_json: AsJson = False
) -> None:
    """Measure a model, by default the shipped one, on the last 20% of a demand file."""
    from ...configs.read_options import ReadOptions
    from ...configs.readers import read_demand
    from ...configs.settings import Section, apply_overrides, validate
    from ...configs.steps import describe_step, join
    from ...configs.unused_options import unused_options
    from ...onnx_models import evaluation
    from ...onnx_models.forecaster import OnnxForecaster
    from ...onnx_models.model_file import read_model, shipped_model
    from ..world.round_length import length_with_model_s

    class EvaluateSettings(Section):
        """What `--set` may change here."""

        data: ReadOptions = ReadOptions()

    chosen = validate(EvaluateSettings, apply_overrides({}, settings or []), "--set")
    forecaster = OnnxForecaster(read_model(model), str(model)) if model else OnnxForecaster(shipped_model())
    used: set[str] = set()
    read, info = read_demand(demand, chosen.data, used), forecaster.info
    trace = join(read, length_with_model_s(chosen.data, read, info if model else None), str(demand)).trace
    for note in (*read.notes, *unused_options(chosen.data, used), *trace.notes):
        say(note)
    result = evaluation.evaluate(forecaster, trace, say)
    if as_json:
        about = info.model_dump(include={"architecture", "parameters"})
        about |= {"step_s": trace.step_s, "horizon": result.horizon}
        print_json(
            {"format": 1, **about, "series": result.series, "windows": result.windows, **_scores(result)}
        )
        return
    print(
        f"{info.architecture}, {info.parameters:,} parameters, steps of {describe_step(trace.step_s)}. "
        "Errors are shares of each series' peak."
    )
    rows = [
        (_LABELS[name], f"{errors.rmse:.4f}", f"{errors.mae:.4f}", f"{errors.smape:.4f}")
        for name, errors in result.errors.items()
    ]
    print_table(("Forecast", "RMSE", "MAE", "sMAPE"), rows)


def _scores(result: "Evaluation") -> dict[str, float | None]:
    """Every key is always there, and is null where the file is too short to have it."""
    scores = {
        f"{measure}_{name}".removesuffix("_clean"): getattr(result.errors.get(name), measure, None)
        for name in _LABELS
        for measure in ("rmse", "mae", "smape")
    }
    return {**scores, "rmse_naive": result.rmse_naive}
