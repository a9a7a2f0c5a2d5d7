"""pbce as a channel estimator of Sionna. It needs the extra `sionna`."""

try:
    from pbce.sionna._block import ChannelEstimator
except ModuleNotFoundError as error:
    if (error.name or "").partition(".")[0] not in ("sionna", "torch"):
        raise
    raise ModuleNotFoundError(
        f'pbce.sionna needs Sionna 2 and PyTorch ({error}). Install them with: pip install "pbce[sionna]"',
        name=error.name,
    ) from None

__all__ = ["ChannelEstimator"]
