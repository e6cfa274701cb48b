"""Where a model goes beyond the papers, which prove their tests for plain GARCH."""

from ..errors import NotApplicable
from ..models.model import Model
from ..models.terms import grouped, is_added
from ..presentation.formatting import listing


def extensions(model: Model, *, linear_mean: bool = False) -> list[str]:
    """Its features that zero-mean GARCH lacks. Some papers also cover a `linear_mean`."""
    mean, variance = model.mean, model.variance
    features = {
        "asymmetry": variance.asymmetric,
        f"the {model.name} equation": not (variance.plain or variance.asymmetric),
        "regressors in the variance": model.variance_x.size,
        "a fitted mean": mean.size and mean.linear and not linear_mean,
        "MA terms": mean.ma,
        "a premium in the mean": mean.in_mean,
    }
    return [feature for feature, present in features.items() if present]


def unproved_notes(claim: str, features: list[str]) -> list[str]:
    return [f"{claim} This model has {listing(features)}."] if features else []


def data_regressors(model: Model) -> list[str]:
    """Those that may answer to past returns, as a calendar cannot."""
    return grouped([name for name in model.regressors if is_added(name)])


def recursive_notes(model: Model, advice: str = "") -> list[str]:
    """For a bootstrap whose samples drive their own variance."""
    if not (names := data_regressors(model)):
        return []
    return [
        f"The bootstrap holds {listing(names)} fixed. The p-value is only approximate if a"
        f" regressor answers to past returns, as implied or realised volatility does.{advice}"
    ]


def check_recursive(model: Model, advice: str = "") -> None:
    if model.variance.collapses:
        raise NotApplicable(
            f"The bootstrap would have to simulate {model.name}, whose variance dies away for want"
            f" of an intercept. {advice or 'Fit igarch, which adds one.'}"
        )
